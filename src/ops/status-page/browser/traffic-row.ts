import type { Receipt } from '../../../blockchain/transactions/receipt.js';
import type { TokenEvent, Transfer } from '../../../erc1155/token-events.js';
import { element, type Child, type Tone } from './dom.js';
import { clip, poolName, short } from '../wording.js';

export type Passing = TokenEvent | { event: 'receipt'; data: Receipt };

/** Anyone can write megabytes into a transfer's `data` or a revert's reason. */
const LONGEST = { quote: 120, json: 8000 };

/** One line, which opens to show all that core was sent. */
export function trafficRow(passing: Passing, at: Date): HTMLElement {
  const [tone, label] = labelOf(passing);
  const summary = element(
    'summary',
    '',
    element('time', '', at.toLocaleTimeString('en-GB')),
    element('span', `badge ${tone}`, label),
    element('span', 'what', ...gistOf(passing)),
    element('span', 'facts', placeOf(passing)),
  );
  const json = element('pre', '', clip(JSON.stringify(passing.data, null, 2), LONGEST.json));
  return element('li', '', element('details', '', summary, json));
}

function labelOf({ event, data }: Passing): [Tone | 'event', string] {
  if (event !== 'receipt') return ['event', event.replace('token-', '')];
  if (data.headers.type === 'TransactionSuccess') return ['quiet', 'receipt'];
  return data.headers.type === 'TransactionUpdate' ? ['busy', 'pending'] : ['bad', 'failed'];
}

function gistOf({ event, data }: Passing): Child[] {
  switch (event) {
    case 'receipt':
      return [element('code', '', clip(data.headers.requestId, 80)), quote(data.errorMessage)];
    case 'token-pool':
      return [`A ${data.type} pool, created by `, account(data.signer), quote(data.data)];
    case 'token-approval': {
      const verb = data.approved ? ' approved ' : ' revoked ';
      return [account(data.signer), verb, account(data.operator), quote(data.data)];
    }
    default:
      return [...movementOf(data), quote(data.data)];
  }
}

function movementOf({ amount, tokenIndex, from, to }: Transfer): Child[] {
  const token = tokenIndex === undefined ? '' : ` × #${short(tokenIndex)}`;
  return [
    element('strong', '', amount + token),
    ...(from ? [' from ', account(from)] : []),
    ...(to ? [' to ', account(to)] : []),
  ];
}

function placeOf({ event, data }: Passing): string {
  if (event === 'receipt') return data.transactionHash ? `tx ${short(data.transactionHash)}` : '';
  return `${poolName(data.poolLocator)} · block ${data.blockchain.info.blockNumber}`;
}

function account(address: string): HTMLElement {
  return element('code', '', short(address));
}

function quote(text?: string): Child {
  return text ? element('q', '', clip(text, LONGEST.quote)) : undefined;
}
