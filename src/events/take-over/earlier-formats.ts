import type { Listener, Stream } from '../../blockchain/streams/records.js';
import { TRANSFER_LABELS, type Label } from '../../erc1155/contract-abi.js';
import { address, type Address } from '../../erc1155/values.js';
import { isEventGroup, type Cursor } from '../../store/cursor.js';
import { streamName, type NamespaceView } from '../../store/namespace-view.js';
import type { ListenerSet } from '../../store/pool-listeners.js';
import type { ResumePoint } from '../../store/pool-records.js';

/** What formats 2 and 3 keep beside the listeners of the main stream. */
export interface EarlierStreams {
  /** Says that the listeners are only a list, and that contracts are read as a whole. */
  marker?: Stream;
  notes?: Stream;
  live: Stream[];
  /** The marker comes first, since the others mean nothing without it. */
  all: Stream[];
}

/** A cursor, as they store it. */
export interface Note {
  contract: Address;
  /** Absent if it is for all pools of the contract. */
  key?: string;
  cursor: Cursor;
  /** Of a live cursor: it has no stream, or one that it no longer reads. */
  isOnNode?: boolean;
}

export function earlierStreamsOf(view: NamespaceView): EarlierStreams {
  const named = (suffix: string): Stream[] =>
    view.others.filter(({ name }) => `${name}|`.startsWith(streamName(view, suffix, '')));
  const [markers, notes, live] = [named('contract'), named('notes'), named('live')];
  const all = [...markers, ...notes, ...named('late'), ...live];
  return { marker: markers[0], notes: notes[0], live, all };
}

/** Reads a listener of `notes`. docs/formats.md has their names. */
export function parseNote(listener: Listener): Note | undefined {
  const [prefix, stamp = '', ...fields] = listener.name.split('|');
  const from = listener.fromBlock ?? 0;
  if (prefix === 'cursor') {
    const [contract, freshFrom] = [address.parse(fields[0]), Number(fields[2])];
    const cursor = { kind: 'live', events: 'all', from, freshFrom } as const;
    return contract && { contract, cursor, isOnNode: fields[1] === 'node' };
  }
  const [events = '', reading, at, key] = fields;
  const contract = address.parse(at);
  if ((prefix !== 'owed' && prefix !== 'recheck') || !contract || !isEventGroup(events))
    return undefined;
  const cursor: Cursor =
    prefix === 'owed' && reading === 'first'
      ? { kind: 'backfill', events, from, freshFrom: Number(stamp.split('.')[2] ?? 0) }
      : { kind: 'replay', events, from };
  return { contract, key: key === '*' ? undefined : key, cursor };
}

/** The first block of a pool or a base. Undefined if it is stored as `latest`. */
export function firstBlockIn({ owner: { pool }, listeners }: ListenerSet): number | undefined {
  if (pool && pool.block !== 'latest') return Number(pool.block ?? 0);
  const blocks = listeners.flatMap(({ label, fromBlock }) =>
    label === 'ApprovalForAll' ? [] : (fromBlock ?? []),
  );
  if (blocks.length === 0) return undefined;
  // A creation that is announced again brings a deleted pool back, so a base starts late.
  return pool ? Math.min(...blocks) : Math.max(...blocks);
}

/**
 * Where its listeners are, or where they start. Undefined if that is unknown, or if an interrupted
 * activation has left one out.
 */
export function pointOfListeners(
  { owner, listeners }: ListenerSet,
  blockOf = (listener: Listener): number | undefined => listener.fromBlock,
): ResumePoint | undefined {
  const blockFor = (label: Label): number => {
    const listener = listeners.find((one) => one.label === label);
    return (listener && blockOf(listener)) ?? NaN;
  };
  const lowest = (...labels: Label[]): number => Math.min(...labels.map(blockFor));
  const transfers = lowest(...(owner.pool ? TRANSFER_LABELS : listeners.map(({ label }) => label)));
  const approvals = owner.pool ? lowest('ApprovalForAll') : 0;
  return isNaN(transfers + approvals) ? undefined : { transfers, approvals, freshFrom: approvals };
}
