import { counted } from '../../../plumbing/counted.js';
import type { PoolDelivery, Trace, TracedTransfer } from '../../../trace/trace.schema.js';
import { messageOf } from '../../../validation/invalid-input.js';
import { inOneLine, poolName } from '../wording.js';
import { fetchTrace } from './connector.js';
import { byId, element, fill, type Child } from './dom.js';
import { paragraph, parties, shortened, titledRow } from './parts.js';

const TONES = { unknown: 'quiet', pending: 'busy', stuck: 'bad', failed: 'bad', mined: 'good' };

const LEAST_REST_MS = 1000;
/** A search by hash can be costly, and is kept to a tenth of the time. */
const REST_PER_BUSY_MS = 9;
const FINAL_STATES: PoolDelivery['state'][] = ['acked', 'passed'];

/** Says how far a transaction or an operation has got, and follows it from there. */
export class TraceBox {
  private namespace?: string;
  private question?: { id: string; dueAt: number };

  constructor() {
    byId('trace-form').onsubmit = (event) => {
      event.preventDefault();
      this.begin((byId('trace-id') as HTMLInputElement).value.trim());
    };
  }

  /** To be called at each poll, with the namespace that is shown. */
  follow(namespace?: string): void {
    const hasChanged = namespace !== this.namespace;
    this.namespace = namespace;
    if (hasChanged) this.begin(this.question?.id ?? '');
    else if (this.question && Date.now() >= this.question.dueAt) void this.ask(this.question);
  }

  private begin(id: string): void {
    this.question = id ? { id, dueAt: 0 } : undefined;
    fill(byId('trace'), id ? [element('li.empty', 'Asking…')] : []);
    if (this.question) void this.ask(this.question);
  }

  private async ask(question: { id: string; dueAt: number }): Promise<void> {
    const startedAt = Date.now();
    question.dueAt = Infinity;
    const answer = await fetchTrace(question.id, this.namespace).catch(messageOf);
    if (question !== this.question) return;
    const isFailure = typeof answer === 'string';
    const rows = isFailure
      ? [element('li.row.bad', `It could not be traced: ${answer}`)]
      : rowsOf(answer);
    fill(byId('trace'), rows);
    const restMs = REST_PER_BUSY_MS * Math.min(Date.now() - startedAt, 1000);
    if (isFailure || !isFinal(answer))
      question.dueAt = Date.now() + Math.max(LEAST_REST_MS, restMs);
  }
}

function isFinal({ state, notAsked, transfers }: Trace): boolean {
  const hasArrived = ({ pools }: TracedTransfer): boolean =>
    pools.length > 0 && pools.every((one) => FINAL_STATES.includes(one.state));
  return state === 'mined' && !notAsked && transfers.every(hasArrived);
}

function rowsOf({ transfers, moreTransfers: more, ...trace }: Trace): HTMLElement[] {
  const { state, summary, next, notAsked, operation, transactionHash, block } = trace;
  const facts = inOneLine(
    operation && `operation ${operation}`,
    transactionHash && `transaction ${transactionHash}`,
    block !== undefined && `block ${block}`,
  );
  const verdict = element('p', element(`span.badge.${TONES[state]}`, state), ' ', summary);
  const notes = [paragraph('bad', notAsked), nextStep(next), paragraph('detail', facts)];
  const rest = more ? [element('li.empty', `And ${counted(more, 'more transfer')}.`)] : [];
  return [element('li.row', verdict, ...notes), ...transfers.map(transferRow), ...rest];
}

function transferRow(transfer: TracedTransfer): HTMLElement {
  const { eventId, contract, tokenId, amount, pools } = transfer;
  const what = [element('strong', amount), ' of id ', shortened(tokenId), ...parties(transfer)];
  const where = element('span.facts', 'on ', shortened(contract), ` · event ${eventId}`);
  const outcomes = transfer.summary ? [outcome(transfer)] : pools.map(outcomeInPool);
  return titledRow([element('span', ...what), where], ...outcomes);
}

function outcomeInPool({ poolLocator, poolData, namespace, ...explanation }: PoolDelivery): Child {
  const name = Object.assign(element('strong', poolName(poolLocator)), { title: poolLocator });
  return outcome(
    explanation,
    name,
    ` in the namespace ${namespace}${poolData ? ` (${poolData})` : ''}: `,
  );
}

function outcome({ summary, next }: Partial<TracedTransfer>, ...lead: Child[]): HTMLElement {
  return element('div.outcome', element('p', ...lead, summary), nextStep(next));
}

function nextStep(next?: string): Child {
  return next ? element('p', element('strong.busy', 'Next: '), next) : undefined;
}
