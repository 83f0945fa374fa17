import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { persist } from '../blockchain/retry.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { LookUpDeadline } from './look-up-deadline.js';

const LOOK_UPS_AT_ONCE = 32;
/** A failure keeps its place this long, or a large batch would retry as fast as upstream fails. */
const PAUSE_AFTER_FAILURE_MS = 200;

type Ask<T> = (call: Call) => Promise<T>;

@Injectable()
export class LookUps {
  /** The contracts whose last `uri()` was refused for as long as a batch waits. Nothing else can be spared so lightly. */
  private readonly refused = new LRUCache<string, true>({ max: 10_000, ttl: 3_600_000 });

  constructor(
    private readonly queries: Queries,
    private readonly metrics: Metrics,
  ) {}

  forBatch(call: Call): OptionalLookUps {
    return new OptionalLookUps(call, this.queries, this.metrics, this.refused);
  }
}

/**
 * The look-ups of one batch, which its events go without only if the node keeps refusing them.
 * Nothing is kept for the next batch: contracts change their URIs.
 */
export class OptionalLookUps {
  private readonly deadline: LookUpDeadline;
  private readonly started = new Map<string, Promise<unknown>>();
  private readonly limit = pLimit(LOOK_UPS_AT_ONCE);
  private bounded?: Call;

  constructor(
    private readonly call: Call,
    private readonly queries: Queries,
    private readonly metrics: Metrics,
    private readonly refused: LRUCache<string, true>,
  ) {
    this.deadline = new LookUpDeadline(() => queries.nodeAnswers(call));
  }

  /** Undefined also when it kept failing while the node answered other calls. */
  once<T>(kind: string, contract: string, key: string, ask: Ask<T>): Promise<T | undefined> {
    const name = `${kind} ${contract}/${key}`;
    const answer = this.started.get(name) ?? this.unlessRefused(kind, contract, key, ask);
    this.started.set(name, answer);
    return answer as Promise<T | undefined>;
  }

  reportRefusal(kind: string, contract: string, key: string, reason: string): void {
    this.metrics.lookUpsRefused.inc({ kind });
    this.call.log.warn(
      { kind, key: `${contract}/${key}`, reason },
      'going on without a look-up that was refused',
    );
  }

  private async unlessRefused<T>(
    kind: string,
    contract: string,
    key: string,
    ask: Ask<T>,
  ): Promise<T | undefined> {
    const subject = `${kind} ${contract}`;
    let reason = 'no answer in time';
    const attempt = async (call: Call): Promise<{ value: T } | undefined> => {
      try {
        return call.signal.aborted ? undefined : { value: await ask(call) };
      } catch (error) {
        reason = messageOf(error);
        // Other contracts' events have waited for this one once.
        if (this.refused.has(subject) && (await this.queries.nodeAnswers(call))) return undefined;
        if (this.limit.pendingCount > 0) await sleep(PAUSE_AFTER_FAILURE_MS);
        throw error;
      }
    };
    this.bounded ??= this.untilDeadline();
    // Each attempt queues anew, so that those which keep failing do not keep out the others.
    const asking = persist(`look up ${subject}/${key}`, this.bounded, (call) =>
      this.limit(attempt, call),
    );
    const answer = (await this.deadline.outlasts(asking)) ? await asking : undefined;
    if (answer) this.refused.delete(subject);
    else if (!this.call.signal.aborted) {
      if (kind === 'uri') this.refused.set(subject, true);
      this.reportRefusal(kind, contract, key, reason);
    }
    return answer?.value;
  }

  private untilDeadline(): Call {
    const { headers, log } = this.call;
    const signal = AbortSignal.any([this.call.signal, this.deadline.signal]);
    // Each look-up that waits to try again listens to it.
    setMaxListeners(0, signal);
    return { headers, log, signal };
  }
}
