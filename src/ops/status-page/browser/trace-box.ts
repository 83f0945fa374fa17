import { count, poolName, reasonOf, short } from '../wording.js';
import { fetchTrace } from './connector.js';
import { byId, element, inputById, type Child, type Tone } from './dom.js';

interface Advice {
  summary?: string;
  next?: string;
}

/** What `GET /api/v1/trace/:id` answers. */
export interface Trace extends Advice {
  state: keyof typeof TONES;
  operation?: string;
  transactionHash?: string;
  block?: number;
  transfers: TracedTransfer[];
  moreTransfers?: number;
}

interface TracedTransfer extends Advice {
  eventId: string;
  contract: string;
  tokenId: string;
  from?: string;
  to?: string;
  amount: string;
  pools: (Advice & { namespace: string; poolLocator: string; poolData?: string })[];
}

const TONES = {
  unknown: 'quiet',
  pending: 'busy',
  stuck: 'bad',
  failed: 'bad',
  mined: 'good',
} satisfies Record<string, Tone>;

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
        element('li', 'pool bad', `It could not be traced: ${reasonOf(error)}`),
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
      'pool',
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
  return element(
    'li',
    'pool',
    element(
      'p',
      'title',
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
    ),
    transfer.summary ? outcome(transfer) : undefined,
    ...pools.map((pool) => {
      const name = element('strong', '', poolName(pool.poolLocator));
      name.title = pool.poolLocator;
      return outcome(pool, name, ` (${pool.poolData ?? pool.namespace}): `);
    }),
  );
}

function outcome({ summary, next }: Advice, ...lead: Child[]): HTMLElement {
  return element('div', 'outcome', element('p', '', ...lead, summary), nextStep(next));
}

function nextStep(next?: string): Child {
  return next ? element('p', '', element('strong', 'busy', 'Next: '), next) : undefined;
}

/** A mint is from the zero address, and a burn to it. */
function party(word: string, address?: string): Child[] {
  return address && !/^0x0+$/.test(address) ? [word, shortened(address)] : [];
}

function shortened(text: string): HTMLElement {
  const code = element('code', '', short(text));
  code.title = text;
  return code;
}
