import { setTimeout as sleep } from 'node:timers/promises';

type Falsy = false | undefined | null | '' | 0;

/** Polls until `check` gives something truthy. One that throws counts as not yet. */
export async function until<T>(
  what: string,
  check: () => T | Falsy | Promise<T | Falsy>,
  timeoutMs = 30_000,
  longestPauseMs = 200,
): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (let pause = 2; ; pause = Math.min(pause * 1.5, longestPauseMs)) {
    let cause;
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${what}`, { cause });
    await sleep(pause);
  }
}
