import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import type { Queries } from '../blockchain/reads/queries.js';
import { persist } from '../blockchain/retry.js';
import type { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { LookUpDeadline } from './look-up-deadline.js';

const LOOK_UPS_AT_ONCE = 32;
/** A failure keeps its place this long, or a large batch would retry as fast as upstream fails. */
const PAUSE_AFTER_FAILURE_MS = 200;

type Ask<T> = (call: Call) => Promise<T>;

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
    queries: Queries,
    private readonly metrics: Metrics,
  ) {
    this.deadline = new LookUpDeadline(() => queries.nodeAnswers(call));
  }

  /** Undefined also when it kept failing while the node answered other calls. */
  once<T>(kind: string, key: string, ask: Ask<T>): Promise<T | undefined> {
    const name = `${kind} ${key}`;
    const answer = this.started.get(name) ?? this.unlessRefused(kind, key, ask);
    this.started.set(name, answer);
    return answer as Promise<T | undefined>;
  }

  reportRefusal(kind: string, key: string, reason: string): void {
    this.metrics.lookUpsRefused.inc({ kind });
    this.call.log.warn({ kind, key, reason }, 'going on without a look-up that was refused');
  }

  private async unlessRefused<T>(kind: string, key: string, ask: Ask<T>): Promise<T | undefined> {
    let reason = 'no answer in time';
    const attempt = async (call: Call): Promise<T | undefined> => {
      try {
        return call.signal.aborted ? undefined : await ask(call);
      } catch (error) {
        reason = messageOf(error);
        if (this.limit.pendingCount > 0) await sleep(PAUSE_AFTER_FAILURE_MS);
        throw error;
      }
    };
    this.bounded ??= this.untilDeadline();
    // Each attempt queues anew, so that those which keep failing do not keep out the others.
    const answer = persist(`look up ${kind} ${key}`, this.bounded, (call) =>
      this.limit(attempt, call),
    );
    if (await this.deadline.outlasts(answer)) return answer;
    this.reportRefusal(kind, key, reason);
    return undefined;
  }

  private untilDeadline(): Call {
    const { headers, log } = this.call;
    const signal = AbortSignal.any([this.call.signal, this.deadline.signal]);
    // Each look-up that waits to try again listens to it.
    setMaxListeners(0, signal);
    return { headers, log, signal };
  }
}
