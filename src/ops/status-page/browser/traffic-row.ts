import { Receipt } from '../../../blockchain/transactions/receipt.schema.js';
import type { TokenEvent } from '../../../erc1155/token-events.schema.js';
import { clip, poolName, short } from '../wording.js';
import { element, type Child } from './dom.js';
import { parties, shortened, type Tone } from './parts.js';

export type Passing = TokenEvent | { event: 'receipt'; data: Receipt };

/** Anyone can write megabytes into a transfer's `data` or a revert's reason. */
const LONGEST = { quote: 120, json: 8000 };

/** One line, which opens to show all that core was sent. */
export function trafficRow(passing: Passing, at: Date): HTMLElement {
  const [tone, label] = labelOf(passing);
  const summary = element(
    'summary',
    element('time', at.toLocaleTimeString('en-GB')),
    element(`span.badge.${tone}`, label),
    element('span.what', ...gistOf(passing)),
    element('span.facts', placeOf(passing)),
  );
  const json = element('pre', clip(JSON.stringify(passing.data, null, 2), LONGEST.json));
  return element('li', element('details', summary, json));
}

function labelOf({ event, data }: Passing): [Tone | 'event', string] {
  if (event !== 'receipt') return ['event', event.replace('token-', '')];
  if (data.headers.type === 'TransactionSuccess') return ['quiet', 'receipt'];
  return data.headers.type === 'TransactionUpdate' ? ['busy', 'pending'] : ['bad', 'failed'];
}

function gistOf({ event, data }: Passing): Child[] {
  switch (event) {
    case 'receipt':
      return [element('code', clip(data.headers.requestId, 80)), quote(data.errorMessage)];
    case 'token-pool':
      return [`A ${data.type} pool, created by `, shortened(data.signer), quote(data.data)];
    case 'token-approval': {
      const verb = data.approved ? ' approved ' : ' revoked ';
      return [shortened(data.signer), verb, shortened(data.operator), quote(data.data)];
    }
    default: {
      const token = data.tokenIndex === undefined ? '' : ` × #${short(data.tokenIndex)}`;
      return [element('strong', data.amount + token), ...parties(data), quote(data.data)];
    }
  }
}

function placeOf({ event, data }: Passing): string {
  if (event === 'receipt') return data.transactionHash ? `tx ${short(data.transactionHash)}` : '';
  return `${poolName(data.poolLocator)} · block ${data.blockchain.info.blockNumber}`;
}

function quote(text?: string): Child {
  return text ? element('q', clip(text, LONGEST.quote)) : undefined;
}
