import type { Explanation, Trace, TracedTransfer } from '../../../trace/trace.dto.js';
import { Delivery } from '../../../trace/trace.dto.js';
import { messageOf } from '../../../validation/invalid-input.js';
import { count, poolName, short } from '../wording.js';
import { fetchTrace } from './connector.js';
import { byId, element, fill, inputById, titledRow, type Child, type Tone } from './dom.js';

const TONES = {
  unknown: 'quiet',
  pending: 'busy',
  stuck: 'bad',
  failed: 'bad',
  mined: 'good',
} satisfies Record<Trace['state'], Tone>;

const LEAST_REST_MS = 1000;
/** A search by hash can be costly, and is kept to a tenth of the time. */
const REST_PER_BUSY_MS = 9;
const FINAL_STATES: Delivery['state'][] = ['acked', 'passed'];

/** Says how far a transaction or an operation has got, and follows it from there. */
export class TraceBox {
  private namespace?: string;
  private question?: { id: string; dueAt: number };

  constructor() {
    byId('trace-form').onsubmit = (event) => {
      event.preventDefault();
      this.begin(inputById('trace-id').value.trim());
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
    fill(byId('trace'), id ? [element('li', 'empty', 'Asking…')] : []);
    if (this.question) void this.ask(this.question);
  }

  private async ask(question: { id: string; dueAt: number }): Promise<void> {
    const startedAt = Date.now();
    question.dueAt = Infinity;
    const answer = await fetchTrace(question.id, this.namespace).catch(messageOf);
    if (question !== this.question) return;
    const isFailure = typeof answer === 'string';
    fill(
      byId('trace'),
      isFailure ? [element('li', 'row bad', `It could not be traced: ${answer}`)] : rowsOf(answer),
    );
    if (isFailure || !isFinal(answer))
      question.dueAt =
        Date.now() +
        Math.max(LEAST_REST_MS, REST_PER_BUSY_MS * Math.min(Date.now() - startedAt, 1000));
  }
}

function isFinal({ state, notAsked, transfers }: Trace): boolean {
  const hasArrived = ({ pools }: TracedTransfer): boolean =>
    pools.length > 0 && pools.every((one) => FINAL_STATES.includes(one.state));
  return state === 'mined' && !notAsked && transfers.every(hasArrived);
}

function rowsOf(trace: Trace): HTMLElement[] {
  const {
    state,
    summary,
    next,
    notAsked,
    operation,
    transactionHash,
    block,
    transfers,
    moreTransfers,
  } = trace;
  const facts = [
    operation && `operation ${operation}`,
    transactionHash && `transaction ${transactionHash}`,
    block !== undefined && `block ${block}`,
  ].filter(Boolean);
  return [
    element(
      'li',
      'row',
      element('p', '', element('span', `badge ${TONES[state]}`, state), ' ', summary),
      notAsked ? element('p', 'bad', notAsked) : undefined,
      nextStep(next),
      facts.length > 0 ? element('p', 'detail', facts.join(' · ')) : undefined,
    ),
    ...transfers.map(transferRow),
    ...(moreTransfers
      ? [element('li', 'empty', `And ${count(moreTransfers, 'more transfer')}.`)]
      : []),
  ];
}

function transferRow(transfer: TracedTransfer): HTMLElement {
  const { eventId, contract, tokenId, from, to, amount, pools } = transfer;
  return titledRow(
    [
      element(
        'span',
        '',
        element('strong', '', amount),
        ' of id ',
        shortened(tokenId),
        ...party(' from ', from),
        ...party(' to ', to),
      ),
      element('span', 'facts', 'on ', shortened(contract), ` · event ${eventId}`),
    ],
    transfer.summary ? outcome(transfer) : undefined,
    ...pools.map((pool) => {
      const name = element('strong', '', poolName(pool.poolLocator));
      name.title = pool.poolLocator;
      return outcome(
        pool,
        name,
        ` in the namespace ${pool.namespace}${pool.poolData ? ` (${pool.poolData})` : ''}: `,
      );
    }),
  );
}

function outcome({ summary, next }: Partial<Explanation>, ...lead: Child[]): HTMLElement {
  return element('div', 'outcome', element('p', '', ...lead, summary), nextStep(next));
}

function nextStep(next?: string): Child {
  return next ? element('p', '', element('strong', 'busy', 'Next: '), next) : undefined;
}

function party(word: string, address?: string): Child[] {
  return address ? [word, shortened(address)] : [];
}

function shortened(text: string): HTMLElement {
  const code = element('code', '', short(text));
  code.title = text;
  return code;
}
