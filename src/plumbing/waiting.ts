import { setTimeout as sleep } from 'node:timers/promises';

export function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(() => true).catch(() => false);
}

/** Its failure is thrown when someone comes for it, if anyone ever does. */
export function markHandled<T>(work: Promise<T>): Promise<T> {
  work.catch(() => undefined);
  return work;
}

/** @throws if `work` takes longer. It goes on all the same. */
export function within<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no answer within ${ms / 1000} s`)), ms);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** @returns false if the time is up first @throws once `signal` aborts */
export async function waitUntil(
  holds: () => boolean | Promise<boolean>,
  options: { pollMs?: number; timeoutMs?: number; signal?: AbortSignal } = {},
): Promise<boolean> {
  const { pollMs = 50, timeoutMs = Infinity, signal } = options;
  const deadline = performance.now() + timeoutMs;
  while (!(await holds())) {
    if (performance.now() >= deadline) return false;
    await sleep(pollMs, undefined, { signal });
  }
  return true;
}

/** A sleep that can be ended early. */
export class Pause {
  end = (): void => undefined;

  async take(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((this.end = resolve), ms)));
    clearTimeout(timer);
  }
}
