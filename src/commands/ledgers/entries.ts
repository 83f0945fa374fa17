/** What a transfer does, as `<tokenIndex> <from> <to> <amount>`. One flat string is small. */
export type Movement = string;

export interface Approval {
  /** Of the event. */
  id: string;
  approved: boolean;
  /** Only the chain's side knows it. */
  transactionHash?: string;
}

/** One pool, as the chain's logs or core have it. */
export interface Ledger {
  /** By event id. */
  transfers: Map<string, Movement>;
  /** The current one of each `<account>:<operator>`. */
  approvals: Map<string, Approval>;
}

type MovementFields = Partial<Record<'tokenIndex' | 'from' | 'to' | 'amount', string>>;

export function movementOf(fields: MovementFields): Movement {
  const { tokenIndex = '', from = '', to = '', amount = '0' } = fields;
  return [tokenIndex, from.toLowerCase(), to.toLowerCase(), amount].join(' ');
}

export function splitMovement(movement: Movement): Required<MovementFields> {
  const [tokenIndex = '', from = '', to = '', amount = '0'] = movement.split(' ');
  return { tokenIndex, from, to, amount };
}

export function holderOf(account: string, tokenIndex = ''): string {
  return [account.toLowerCase(), ...(tokenIndex ? [tokenIndex] : [])].join(' #');
}

export function splitHolder(holder: string): [account: string, tokenIndex?: string] {
  const [account = '', tokenIndex] = holder.split(' #');
  return [account, tokenIndex];
}

/** @param sign -1 to take it back @returns the holders that it concerns */
export function apply(movement: Movement, balances: Map<string, bigint>, sign = 1n): string[] {
  const { tokenIndex, from, to, amount } = splitMovement(movement);
  const add = (account: string, direction: bigint): string[] => {
    if (!account) return [];
    const holder = holderOf(account, tokenIndex);
    const balance = (balances.get(holder) ?? 0n) + direction * BigInt(amount);
    if (balance === 0n) balances.delete(holder);
    else balances.set(holder, balance);
    return [holder];
  };
  return [...add(from, -sign), ...add(to, sign)];
}

export function inWords(movement: Movement): string {
  const { tokenIndex, from, to, amount } = splitMovement(movement);
  const what = tokenIndex ? `${amount} of #${tokenIndex}` : amount;
  if (!from) return `${what} minted to ${to}`;
  return to ? `${what} from ${from} to ${to}` : `${what} burned from ${from}`;
}

/** Every event id starts with it, also on ethconnect. */
export function blockIn(eventId: string): number {
  return parseInt(eventId, 10);
}

/** What the ids of one transaction's events share, as long as one node has numbered them. */
export function transactionIn(eventId: string): string {
  return eventId.split('/', 2).join('/');
}
