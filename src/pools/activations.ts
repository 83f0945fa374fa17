import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, ServiceUnavailableException, type OnModuleDestroy } from '@nestjs/common';
import { Subject } from 'rxjs';
import type { Call } from '../blockchain/call.js';
import { UnexpectedAnswer, UpstreamError } from '../blockchain/errors.js';
import { persistently, retry, withoutRetries } from '../blockchain/retry.js';
import type { PoolDescription } from '../erc1155/token-events.js';
import { poolKeyOf, type PoolRef } from '../store/pool-ref.js';
import { messageOf } from '../validation/invalid-input.js';

/** Core hangs up after 30 s, and an answer tells its operator more than a timeout does. */
const ANSWER_WITHIN_MS = 25_000;
const DENIED_FOR_MS = 10_000;
const MAX_UNDER_WAY = 10_000;

type Attempt = (call: Call) => Promise<PoolDescription>;

interface Activation {
  ref: PoolRef;
  log: Call['log'];
  cancelled: AbortController;
  done: Promise<PoolDescription>;
  lastFailure?: unknown;
  /** Whether a caller has gone without its outcome. */
  isLate?: true;
}

/**
 * Core never repeats a failed activation, and in gateway mode takes the pool to be active all the
 * same. So one that fails upstream is tried until it works, whether or not its caller still waits.
 */
@Injectable()
export class Activations implements OnModuleDestroy {
  /** Pools that became active when core was no longer waiting to be told. */
  readonly finishedLate = new Subject<PoolDescription>();
  private readonly underWay = new Map<string, Activation>();

  /** @throws what `attempt` throws, unless that is an UpstreamError other than a lasting 401 or 403 */
  async run(ref: PoolRef, call: Call, attempt: Attempt): Promise<PoolDescription> {
    const activation = this.underWay.get(keyOf(ref)) ?? this.start(ref, call, attempt);
    const timer = new AbortController();
    const overdue = sleep(ANSWER_WITHIN_MS, undefined, { signal: timer.signal });
    const pool = await Promise.race([activation.done, overdue]).finally(() => timer.abort());
    if (!pool || call.signal.aborted) this.reportWhenDone(activation);
    if (pool) return pool;
    const reason = messageOf(activation.lastFailure ?? 'the blockchain connector is slow');
    throw new ServiceUnavailableException(`the activation goes on in the background: ${reason}`);
  }

  pendingIn(namespace: string): PoolRef[] {
    return [...this.underWay.values()].flatMap(({ ref }) =>
      ref.namespace === namespace ? ref : [],
    );
  }

  /** Resolves once no attempt is in flight, so that none registers the pool after this. */
  async cancel(ref: PoolRef): Promise<void> {
    const activation = this.underWay.get(keyOf(ref));
    activation?.cancelled.abort();
    await activation?.done.catch(() => undefined);
  }

  onModuleDestroy(): void {
    for (const { log, cancelled } of this.underWay.values()) {
      cancelled.abort();
      log.error(
        'stopping before a pool was activated; if it stays inactive, retry its token_activate_pool operation in core',
      );
    }
  }

  private start(ref: PoolRef, caller: Call, attempt: Attempt): Activation {
    if (this.underWay.size >= MAX_UNDER_WAY) {
      throw new ServiceUnavailableException(`${MAX_UNDER_WAY} activations are under way already`);
    }
    const cancelled = new AbortController();
    const log = caller.log.child({ poolLocator: ref.poolLocator.locator, poolData: ref.poolData });
    const call = withoutRetries({ headers: caller.headers, log, signal: cancelled.signal });
    let deniedSince: number | undefined;
    const options = persistently('activate a pool', log, (error) => {
      activation.lastFailure = error;
      // Credentials that were passed through expire, but one refusal may be a gateway's hiccup.
      const isDenied = error instanceof UnexpectedAnswer && [401, 403].includes(error.status);
      deniedSince = isDenied ? (deniedSince ?? performance.now()) : undefined;
      if (performance.now() - (deniedSince ?? Infinity) > DENIED_FOR_MS) return false;
      return error instanceof UpstreamError;
    });
    const done = retry(() => attempt(call), options, cancelled).finally(() =>
      this.underWay.delete(keyOf(ref)),
    );
    const activation: Activation = { ref, log, cancelled, done };
    this.underWay.set(keyOf(ref), activation);
    return activation;
  }

  private reportWhenDone(activation: Activation): void {
    const { log, done, isLate, cancelled } = activation;
    if (isLate) return;
    activation.isLate = true;
    done.then(
      (pool) => {
        log.info('activated a pool after its caller had stopped waiting');
        this.finishedLate.next(pool);
      },
      (error: unknown) => {
        if (cancelled.signal.aborted) return;
        log.error(
          { reason: messageOf(error) },
          'gave up activating a pool; retry its token_activate_pool operation in core',
        );
      },
    );
  }
}

function keyOf({ namespace, poolLocator, poolData }: PoolRef): string {
  return `${namespace}:${poolKeyOf(poolLocator, poolData)}`;
}
