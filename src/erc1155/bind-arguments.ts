import { InvalidInput } from '../validation/invalid-input.js';
import type { Invocation, Param } from './invocation.js';
import type { ArgumentName } from './method-rows.js';
import type { Method } from './method-table.js';
import type { IdRange } from './sample-layout.js';
import { tokenId, type TokenIndex } from './token-id.js';
import { encodeData, type Address } from './values.js';

/** One movement of tokens: a request's own, or one from its `config.batch`. */
export interface Item {
  pool: IdRange;
  tokenIndex?: TokenIndex;
  amount: bigint;
  to?: Address;
  /** What errors put before this item's field names: "" or "config.batch[0]." */
  path: string;
}

/** What a request asks for, whichever method ends up doing it. */
export interface Intent {
  signer: string;
  data: string;
  /** Empty for an approval. */
  items: Item[];
  from?: Address;
  uri?: string;
  operator?: Address;
  approved?: boolean;
}

const MAX_TOKENS_PER_MINT = 10_000;

/**
 * The call with which `method` does all of `intent`.
 * @throws InvalidInput when the method would do something else, or leave a part out.
 */
export function bindArguments(method: Method, intent: Intent): Invocation {
  checkNothingIsDropped(method, intent);
  const params = method.args.map((one) =>
    typeof one === 'string' ? valueOf(one, method, intent) : one.constant,
  );
  return { method: method.abi, params };
}

export function suitsPools(method: Method, { items }: Intent): boolean {
  return items.every(({ pool }) => method.pool === undefined || method.pool === pool.type);
}

function checkNothingIsDropped({ signature, args }: Method, intent: Intent): void {
  const { items, from, signer, uri } = intent;
  if (items.length > 1 && args.includes('amount'))
    throw new InvalidInput(`config.batch needs a batch method, and ${signature} is not one`);
  if (uri && !args.includes('uri'))
    throw new InvalidInput(`uri cannot be set: ${signature} does not take one`);
  if (from !== undefined && from !== signer && !args.includes('from'))
    throw new InvalidInput(`from must be the signer: ${signature} takes the signer's own tokens`);
}

function valueOf(argument: ArgumentName, method: Method, intent: Intent): Param {
  const { items } = intent;
  const shared = (field: string, value: (item: Item) => string): string => {
    const values = items.map(value);
    const other = items.find((_, position) => values[position] !== values[0]);
    if (!other) return String(values[0]);
    const reason = `${method.signature} takes only one`;
    throw new InvalidInput(`${other.path}${field} must be the request's own: ${reason}`);
  };
  const idOf = (item: Item): string => checkedId(method, item).toString();
  const amountOf = ({ amount }: Item): string => amount.toString();

  switch (argument) {
    case 'from':
    case 'operator':
      return String(intent[argument]);
    case 'approved':
      return intent.approved === true;
    case 'data':
      return encodeData(intent.data);
    case 'uri':
      return intent.uri ?? '';
    case 'to':
      return shared('to', ({ to }) => String(to));
    case 'recipients':
      return items.map(({ to }) => String(to));
    case 'id':
      shared('poolLocator', ({ pool }) => pool.startId.toString());
      return shared('tokenIndex', idOf);
    case 'ids':
      return items.map(idOf);
    case 'amount':
      return shared('amount', amountOf);
    case 'amounts':
      return items.map(amountOf);
    case 'startId':
      return shared('poolLocator', ({ pool }) => pool.startId.toString());
    case 'recipientPerToken':
      return recipientPerToken(method, items);
  }
}

function checkedId({ signature, reservedId }: Method, { pool, tokenIndex, path }: Item): bigint {
  const id = tokenId(pool, tokenIndex, `${path}tokenIndex`);
  if (id !== reservedId) return id;
  const field = pool.type === 'fungible' ? 'poolLocator' : 'tokenIndex';
  throw new InvalidInput(`${path}${field} names an id that ${signature} reads as "a new token"`);
}

function recipientPerToken({ signature }: Method, items: Item[]): string[] {
  let total = 0n;
  return items.flatMap(({ to, amount, tokenIndex, path }) => {
    const fault = `${path}tokenIndex cannot be set: ${signature} numbers its own tokens`;
    if (tokenIndex !== undefined) throw new InvalidInput(fault);
    total += amount;
    if (amount === 0n || total > MAX_TOKENS_PER_MINT) {
      throw new InvalidInput(
        `${path}amount must be at least 1, and a mint makes at most ${MAX_TOKENS_PER_MINT} non-fungible tokens`,
      );
    }
    return new Array<string>(Number(amount)).fill(String(to));
  });
}
