import { setMaxListeners } from 'node:events';
import type { Call } from '../blockchain/call.js';
import type { Queries } from '../blockchain/reads/queries.js';
import type { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { LookUps, type Ask } from './look-ups.js';
import { LookUpDeadline } from './look-up-deadline.js';

/** The look-ups of one batch that its events can go without, if the node keeps refusing them. */
export class OptionalLookUps {
  private readonly deadline: LookUpDeadline;
  private readonly started = new Map<string, Promise<unknown>>();
  private lookUps?: LookUps;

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
    this.lookUps ??= new LookUps(this.untilDeadline());
    const answer = this.lookUps.once(kind, key, (call) =>
      ask(call).catch((error: unknown) => {
        reason = messageOf(error);
        throw error;
      }),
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
