import {
  CREATION_LABELS,
  POOL_LABELS,
  TRANSFER_LABELS,
  type Label,
} from '../erc1155/contract-abi.js';

/** The events that are read together. */
export const LABELS_OF = {
  transfers: [...CREATION_LABELS, ...TRANSFER_LABELS],
  approvals: ['ApprovalForAll'],
  /** For a base. */
  creations: CREATION_LABELS,
  all: POOL_LABELS,
} satisfies Record<string, Label[]>;

export type EventGroup = keyof typeof LABELS_OF;

interface Reading {
  events: EventGroup;
  /** The first block that core has still to get. */
  from: number;
}

/** It gives core every approval in turn. Any other cursor gives only those that still hold. */
interface OrderedReading extends Reading {
  /** Before this block, core may lack an approval and have a later one. */
  freshFrom: number;
}

/** What core has still to get. `CURSOR_KINDS` says what each kind does. */
export type Cursor =
  | ({ kind: 'live' | 'backfill' } & OrderedReading)
  | ({ kind: 'liveRecheck' | 'backfillRecheck' | 'replay' } & Reading);

export function formatCursor(cursor: Cursor): string {
  const { kind, events, from } = cursor;
  return [kind, events, from, ...('freshFrom' in cursor ? [cursor.freshFrom] : [])].join('.');
}

export function parseCursor(text: string): Cursor | undefined {
  const [kind, events = '', ...blocks] = text.split('.');
  const [from, freshFrom = 0] = blocks.map(Number);
  if (!isEventGroup(events) || from === undefined) return undefined;
  if (kind === 'live' || kind === 'backfill') return { kind, events, from, freshFrom };
  const isKnown = kind === 'liveRecheck' || kind === 'backfillRecheck' || kind === 'replay';
  return isKnown ? { kind, events, from } : undefined;
}

export function isEventGroup(text: string): text is EventGroup {
  return Object.hasOwn(LABELS_OF, text);
}
