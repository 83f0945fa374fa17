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

interface Place {
  events: EventGroup;
  /** The first block that core has still to get. */
  from: number;
}

/** It gives core every approval in turn. Any other cursor gives only those that still hold. */
interface OrderedReading extends Place {
  /** Before this block, core may lack an approval and have a later one. */
  freshFrom: number;
  /** A block that has been read, by whose hash a fork shows, also after a restart. */
  anchor?: { number: number; hash: string };
}

export interface Recheck extends Place {
  /** How far it is to read next, and from when on, in ms since 1970. It is stored so that no restart puts it off. */
  due?: Due;
}

export interface Due {
  through: number;
  at: number;
}

/** What core has still to get. `CURSOR_KINDS` says what each kind does. */
export type Cursor =
  | ({ kind: 'live' | 'backfill' } & OrderedReading)
  | ({ kind: 'liveRecheck' | 'backfillRecheck' | 'replay' } & Recheck);

export function formatCursor(cursor: Cursor): string {
  const more =
    'freshFrom' in cursor
      ? [cursor.freshFrom, cursor.anchor?.number, cursor.anchor?.hash]
      : [cursor.due?.through, cursor.due?.at];
  return [cursor.kind, cursor.events, cursor.from, ...more]
    .filter((field) => field !== undefined)
    .join('.');
}

export function parseCursor(text: string): Cursor | undefined {
  const [kind, events = '', first, second, third, hash] = text.split('.');
  if (!isEventGroup(events) || !first) return undefined;
  const place = { events, from: Number(first) };
  if (kind === 'live' || kind === 'backfill') {
    const anchor = hash ? { number: Number(third), hash } : undefined;
    return { kind, ...place, freshFrom: Number(second ?? 0), anchor };
  }
  const isKnown = kind === 'liveRecheck' || kind === 'backfillRecheck' || kind === 'replay';
  const due = third ? { through: Number(second), at: Number(third) } : undefined;
  return isKnown ? { kind, ...place, due } : undefined;
}

export function isEventGroup(text: string): text is EventGroup {
  return Object.hasOwn(LABELS_OF, text);
}
