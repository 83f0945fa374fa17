import type { RawLog } from '../../../node/answers.js';
import type { Priority } from '../../../node/rpc-client.js';
import { ByteBudget, type Share } from '../../../validation/byte-budget.js';

/** For each namespace, so that one whose batch is not acked holds up no other. */
export type Budgets = Record<Priority, Record<Use, ByteBudget>>;
/** `answers`: logs as the node gave them. `pages`: those on their way to core, with their details. */
type Use = 'answers' | 'pages';

const BUDGET_BYTES = 16 * 2 ** 20;
const LOG_OVERHEAD_BYTES = 800;

export function newBudgets(): Budgets {
  const both = (): Record<Use, ByteBudget> => ({
    answers: new ByteBudget(BUDGET_BYTES),
    pages: new ByteBudget(BUDGET_BYTES),
  });
  return { live: both(), history: both() };
}

export function bytesOf(logs: RawLog[]): number {
  return logs.reduce((sum, { data }) => sum + data.length + LOG_OVERHEAD_BYTES, 0);
}

/** One read's shares of the budgets. It gives back all that it still has when `signal` aborts. */
export class ReadMemory {
  private readonly shares = new Set<Share>();

  constructor(
    private readonly budgets: Budgets,
    private readonly signal: AbortSignal,
  ) {
    // A listener that stays would keep the signal alive.
    signal.addEventListener('abort', () => this.shares.forEach((share) => share.release()), {
      once: true,
    });
  }

  async take(priority: Priority, use: Use, bytes: number): Promise<Share> {
    const budget = this.budgets[priority][use];
    const share = budget.takeNow(bytes) ?? (await budget.wait(bytes, this.signal));
    if (this.signal.aborted) share?.release();
    this.signal.throwIfAborted();
    this.shares.add(share as Share);
    return {
      resize: (wanted) => !this.signal.aborted && !!share?.resize(wanted),
      release: () => this.shares.delete(share as Share) && share?.release(),
    };
  }
}
