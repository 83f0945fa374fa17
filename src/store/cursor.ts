import { randomBytes } from 'node:crypto';
import { CREATION_LABELS, POOL_LABELS, type Label } from '../erc1155/contract-abi.js';
import { address, type Address } from '../erc1155/values.js';

/** The kinds of event that are read together. */
export const LABELS_OF = {
  transfers: [...CREATION_LABELS, 'TransferSingle', 'TransferBatch'],
  approvals: ['ApprovalForAll'],
  /** For a base. */
  creations: CREATION_LABELS,
  all: POOL_LABELS,
} satisfies Record<string, Label[]>;

export type EventKinds = keyof typeof LABELS_OF;

export const READERS = ['node', 'streams'] as const;
export type ReaderName = (typeof READERS)[number];

interface Scope {
  /** Keeps names unique. A recheck has that of the cursor whose blocks it reads again. */
  tag: string;
  contract: Address;
  kinds: EventKinds;
  /** A subscription's key. Without one, it is for all on the contract. */
  subscription?: string;
  /** The first block that core has still to get. */
  from: number;
  /** Before this block, core may lack an approval and have a later one. */
  freshFrom: number;
}

/** Follows a contract's new blocks. */
export interface LiveCursor extends Scope {
  role: 'live';
  reader: ReaderName;
}

/** Reads blocks that the live cursor has passed: a backfill at once, a recheck a while later. */
export interface PastCursor extends Scope {
  role: 'backfill' | 'recheck';
  /** `again`: core may have any of it already, and approvals that came after it. */
  reading: 'first' | 'again';
  /** Where `from` began. */
  origin: number;
}

/** What core has still to get. */
export type Cursor = LiveCursor | PastCursor;

export type Stored<C extends Cursor = Cursor> = C & { id: string };

/** Stored names, which cannot change. */
const PREFIXES = { live: 'cursor', backfill: 'owed', recheck: 'recheck' };
const EVERYONE = '*';

export function randomTag(): string {
  return randomBytes(9).toString('base64url');
}

export function newBackfill(
  scope: Omit<Scope, 'tag' | 'freshFrom'> & Pick<PastCursor, 'reading'>,
): PastCursor {
  return { ...scope, role: 'backfill', tag: randomTag(), origin: scope.from, freshFrom: 0 };
}

export function newLiveCursor(
  contract: Address,
  reader: ReaderName,
  from: number,
  freshFrom: number,
): LiveCursor {
  return { role: 'live', tag: randomTag(), contract, kinds: 'all', from, reader, freshFrom };
}

export function recheckOf(
  { tag, contract, kinds, subscription }: Cursor,
  from: number,
): PastCursor {
  const scope = { tag, contract, kinds, subscription, from };
  return { ...scope, role: 'recheck', reading: 'again', origin: from, freshFrom: 0 };
}

export function kindsFor(label: Label, isForPool: boolean): EventKinds {
  if (!isForPool) return 'creations';
  return label === 'ApprovalForAll' ? 'approvals' : 'transfers';
}

export function isFirstReading(cursor: Cursor): boolean {
  return cursor.role === 'backfill' && cursor.reading === 'first';
}

export function readsFirstApprovals(cursor: Cursor): boolean {
  return cursor.kinds === 'approvals' && isFirstReading(cursor);
}

/** Whether it gives core every approval in turn, and not only those that still hold. */
export function keepsApprovalOrder(cursor: Cursor): boolean {
  return cursor.role === 'live' || readsFirstApprovals(cursor);
}

/** Whether it is the recheck that stays behind a live cursor. */
export function trails({ role, kinds }: Cursor): boolean {
  return role === 'recheck' && kinds === 'all';
}

/** Asked for by an operator. */
export function isReplay(cursor: Cursor): boolean {
  return cursor.role === 'backfill' && cursor.reading === 'again' && !!cursor.subscription;
}

/** What changes in a cursor as it is read. */
export type Advance = Pick<Cursor, 'from' | 'freshFrom'>;

/** All of a cursor but `from`. */
export function formatCursorName(cursor: Cursor): string {
  const { role, tag, contract, kinds, subscription = EVERYONE } = cursor;
  const parts =
    cursor.role === 'live'
      ? [tag, contract, cursor.reader, cursor.freshFrom]
      : [
          [tag, cursor.origin, cursor.freshFrom || []].flat().join('.'),
          kinds,
          cursor.reading,
          contract,
          subscription,
        ];
  return [PREFIXES[role], ...parts].join('|');
}

export function parseCursorName(name: string, from: number): Cursor | undefined {
  const [prefix, ...parts] = name.split('|');
  if (prefix === PREFIXES.live) return parseLive(parts, from);
  if (prefix === PREFIXES.backfill) return parsePast('backfill', parts, from);
  return prefix === PREFIXES.recheck ? parsePast('recheck', parts, from) : undefined;
}

function parseLive([tag, spelled, readerName, fresh]: string[], from: number): Cursor | undefined {
  const contract = address.parse(spelled);
  const reader = READERS.find((known) => known === readerName);
  if (!tag || !contract || !reader) return undefined;
  return { role: 'live', tag, contract, kinds: 'all', from, reader, freshFrom: Number(fresh) };
}

function parsePast(role: PastCursor['role'], parts: string[], from: number): Cursor | undefined {
  const [stamp = '', kinds = '', reading, spelled, key] = parts;
  // Format 2 has no origin.
  const [tag, origin = from, fresh = 0] = stamp.split('.');
  const contract = address.parse(spelled);
  if (!tag || !isKinds(kinds) || !contract || !key) return undefined;
  if (reading !== 'first' && reading !== 'again') return undefined;
  const subscription = key === EVERYONE ? undefined : key;
  return {
    role,
    tag,
    contract,
    kinds,
    subscription,
    from,
    reading,
    origin: Number(origin),
    freshFrom: Number(fresh),
  };
}

function isKinds(text: string): text is EventKinds {
  return Object.hasOwn(LABELS_OF, text);
}
