import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { persist, type Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { LookUpDeadline } from './look-up-deadline.js';

const LOOK_UPS_AT_ONCE = 32;
/** A failure keeps its place this long, or a large batch would retry as fast as upstream fails. */
const PAUSE_AFTER_FAILURE_MS = 200;

type Question = [kind: 'uri' | 'data' | 'approval', contract: string, key: string];
/** @param refused is told why, if the answer is a refusal */
type Ask<T> = (call: Call, refused: (reason: string) => void) => Promise<T>;

@Injectable()
export class LookUps {
  /** The contracts whose last `uri()` was refused for as long as a batch waits. Nothing else can be spared so lightly. */
  readonly refused = new LRUCache<string, true>({ max: 10_000, ttl: 3_600_000 });

  constructor(
    readonly queries: Queries,
    readonly metrics: Metrics,
  ) {}

  forBatch(call: Call): BatchLookUps {
    return new BatchLookUps(this, call);
  }
}

/**
 * The look-ups of one batch, which its events go without only if the node keeps refusing them.
 * Nothing is kept for the next batch: contracts change their URIs.
 */
export class BatchLookUps {
  private deadline?: LookUpDeadline;
  private readonly started = new Map<string, Promise<unknown>>();
  private readonly limit = pLimit(LOOK_UPS_AT_ONCE);

  constructor(
    private readonly shared: LookUps,
    private readonly call: Call,
  ) {}

  /** Undefined also when it kept failing while the node answered other calls. */
  once<T>(question: Question, ask: Ask<T>): Promise<T | undefined> {
    const name = question.join();
    const answer = this.started.get(name) ?? this.unlessRefused(question, ask);
    this.started.set(name, answer);
    return answer as Promise<T | undefined>;
  }

  private async unlessRefused(
    [kind, contract, key]: Question,
    ask: Ask<unknown>,
  ): Promise<unknown> {
    const { queries, metrics, refused } = this.shared;
    const subject = `${kind} ${contract}`;
    const report = (reason: string): void => {
      metrics.lookUpsRefused.inc({ kind });
      const fields = { kind, key: `${contract}/${key}`, reason };
      this.call.log.warn(fields, 'going on without a look-up that was refused');
    };
    let reason = 'no answer in time';
    const attempt = async (call: Call): Promise<{ value: unknown } | undefined> => {
      try {
        return call.signal.aborted ? undefined : { value: await ask(call, report) };
      } catch (error) {
        reason = messageOf(error);
        // Other contracts' events have waited for this one once.
        if (refused.has(subject) && (await queries.nodeAnswers(call))) return undefined;
        if (this.limit.pendingCount > 0) await sleep(PAUSE_AFTER_FAILURE_MS);
        throw error;
      }
    };
    const deadline = (this.deadline ??= new LookUpDeadline(queries, this.call));
    // Each attempt queues anew, so that those which keep failing do not keep out the others.
    const asking = persist(`look up ${subject}/${key}`, deadline.call, (call) =>
      this.limit(attempt, call),
    );
    const answer = (await deadline.outlasts(asking)) ? await asking : undefined;
    if (answer) refused.delete(subject);
    else if (!this.call.signal.aborted) {
      if (kind === 'uri') refused.set(subject, true);
      report(reason);
    }
    return answer?.value;
  }
}
