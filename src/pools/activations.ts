import { Injectable, ServiceUnavailableException, type OnModuleDestroy } from '@nestjs/common';
import { Subject } from 'rxjs';
import { persistently, withoutRetries, type Call } from '../blockchain/call.js';
import { UnexpectedAnswer, UpstreamError } from '../blockchain/errors.js';
import { TokenPool } from '../erc1155/token-events.schema.js';
import { retry } from '../plumbing/retry.js';
import { succeeds, within } from '../plumbing/waiting.js';
import { subscriptionKeyOf, type Owner } from '../store/subscriptions.js';
import { messageOf } from '../validation/invalid-input.js';

/** Core hangs up after 30 s, and an answer tells its operator more than a timeout does. */
const ANSWER_WITHIN_MS = 25_000;
const DENIED_FOR_MS = 10_000;
const MAX_UNDER_WAY = 10_000;
const CURE = 'retry its token_activate_pool operation in core';

type Attempt = (call: Call) => Promise<TokenPool>;

interface Activation {
  namespace: string;
  owner: Owner;
  log: Call['log'];
  cancelled: AbortController;
  done: Promise<TokenPool>;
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
  readonly finishedLate = new Subject<TokenPool>();
  private readonly underWay = new Map<string, Activation>();

  /** @throws what `attempt` throws, unless that is an UpstreamError other than a lasting 401 or 403 */
  async run(namespace: string, owner: Owner, call: Call, attempt: Attempt): Promise<TokenPool> {
    const activation =
      this.underWay.get(keyOf(namespace, owner)) ?? this.start(namespace, owner, call, attempt);
    const hasEnded = await succeeds(within(ANSWER_WITHIN_MS, succeeds(activation.done)));
    const pool = hasEnded ? await activation.done : undefined;
    if (!pool || call.signal.aborted) void this.reportWhenDone(activation);
    if (pool) return pool;
    const reason = messageOf(activation.lastFailure ?? 'the blockchain connector is slow');
    throw new ServiceUnavailableException(`the activation goes on in the background: ${reason}`);
  }

  pendingIn(namespace: string): Owner[] {
    return [...this.underWay.values()].flatMap((one) =>
      one.namespace === namespace ? one.owner : [],
    );
  }

  /** Resolves once no attempt is in flight, so that none registers the pool after this. */
  async cancel(namespace: string, owner: Owner): Promise<void> {
    const activation = this.underWay.get(keyOf(namespace, owner));
    activation?.cancelled.abort();
    await activation?.done.catch(() => undefined);
  }

  onModuleDestroy(): void {
    for (const { log, cancelled } of this.underWay.values()) {
      cancelled.abort();
      log.error(`stopping before a pool was activated; if it stays inactive, ${CURE}`);
    }
  }

  private start(namespace: string, owner: Owner, caller: Call, attempt: Attempt): Activation {
    if (this.underWay.size >= MAX_UNDER_WAY)
      throw new ServiceUnavailableException(`${MAX_UNDER_WAY} activations are under way already`);
    const cancelled = new AbortController();
    const log = caller.log.child({ poolLocator: owner.pool?.locator, poolData: owner.poolData });
    const call = withoutRetries({ headers: caller.headers, log, signal: cancelled.signal });
    let deniedSince: number | undefined;
    const options = persistently('activate a pool', log);
    const shouldRetry = (error: unknown): boolean => {
      activation.lastFailure = error;
      // Credentials that were passed through expire, but one refusal may be a gateway's hiccup.
      const isDenied = error instanceof UnexpectedAnswer && [401, 403].includes(error.status);
      deniedSince = isDenied ? (deniedSince ?? performance.now()) : undefined;
      if (performance.now() - (deniedSince ?? Infinity) > DENIED_FOR_MS) return false;
      return error instanceof UpstreamError && options.shouldRetry(error);
    };
    const done = retry(() => attempt(call), { ...options, shouldRetry }, cancelled).finally(() =>
      this.underWay.delete(keyOf(namespace, owner)),
    );
    const activation: Activation = { namespace, owner, log, cancelled, done };
    this.underWay.set(keyOf(namespace, owner), activation);
    return activation;
  }

  private async reportWhenDone(activation: Activation): Promise<void> {
    const { log, done, isLate, cancelled } = activation;
    if (isLate) return;
    activation.isLate = true;
    try {
      this.finishedLate.next(await done);
      log.info('activated a pool after its caller had stopped waiting');
    } catch (error) {
      if (cancelled.signal.aborted) return;
      log.error({ reason: messageOf(error) }, `gave up activating a pool; ${CURE}`);
    }
  }
}

function keyOf(namespace: string, owner: Owner): string {
  return `${namespace}:${subscriptionKeyOf(owner)}`;
}
