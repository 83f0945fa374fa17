import { messageOf } from '../../../validation/invalid-input.js';
import type { Explanation, Trace, TracedTransfer } from '../../../trace/trace.dto.js';
import { count, poolName, short } from '../wording.js';
import { fetchTrace } from './connector.js';
import { byId, element, inputById, titledRow, type Child, type Tone } from './dom.js';

const TONES = {
  unknown: 'quiet',
  pending: 'busy',
  stuck: 'bad',
  failed: 'bad',
  mined: 'good',
} satisfies Record<Trace['state'], Tone>;

/** Says how far a transaction or an operation has got. */
export class TraceBox {
  /** The one that is shown. */
  namespace?: string;
  private newestQuestion = 0;

  constructor() {
    byId('trace-form').onsubmit = (event) => {
      event.preventDefault();
      void this.ask(inputById('trace-id').value.trim());
    };
  }

  private async ask(id: string): Promise<void> {
    const question = ++this.newestQuestion;
    const list = byId('trace');
    list.replaceChildren(...(id ? [element('li', 'empty', 'Asking…')] : []));
    if (!id) return;
    const rows = await fetchTrace(id, this.namespace)
      .then(rowsOf)
      .catch((error: unknown) => [
        element('li', 'row bad', `It could not be traced: ${messageOf(error)}`),
      ]);
    if (question === this.newestQuestion) list.replaceChildren(...rows);
  }
}

function rowsOf(trace: Trace): HTMLElement[] {
  const { state, summary, next, operation, transactionHash, block, transfers, moreTransfers } =
    trace;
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
      return outcome(pool, name, ` (${pool.poolData ?? pool.namespace}): `);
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
