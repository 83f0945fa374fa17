import type { Stream } from '../blockchain/streams/records.js';

export const MAX_NAMESPACES = 1000;

/** No namespace has this in its name. */
export const SEPARATOR = '|';

/** One namespace's streams in the blockchain connector, as one listing showed them. */
export interface NamespaceView {
  names: StreamNames;
  /**
   * Where ethconnect has five listeners for each pool. On evmconnect it is empty and suspended, so
   * that a connector which is put back without a hand-back delivers nothing.
   */
  main?: Stream;
  /** Only on evmconnect: its pools and cursors. */
  records?: Stream;
  creations?: Stream;
  /** Only on ethconnect. */
  edges?: Stream;
  /** Each follows a contract. */
  live: Stream[];
  /** Hold nothing that cannot be read again. */
  temporary: Stream[];
  /** Of an earlier release. */
  others: Stream[];
}

export interface Namespace extends NamespaceView {
  main: Stream;
}

/** These are stored, and cannot change. */
export class StreamNames {
  readonly records: string;
  readonly creations: string;
  readonly edges: string;
  /** What the name of each live stream starts with. */
  readonly live: string;
  /** The same for a temporary one. */
  readonly temporary: string;
  readonly namespace: string;

  constructor(readonly main: string) {
    this.records = this.withSuffix('records');
    this.creations = this.withSuffix('creations');
    this.edges = this.withSuffix('edges');
    this.live = this.withSuffix('follow', '');
    this.temporary = this.withSuffix('history', '');
    // It has no `/` of its own.
    this.namespace = main.slice(main.lastIndexOf('/') + 1);
  }

  withSuffix(...suffixes: string[]): string {
    return [this.main, ...suffixes].join(SEPARATOR);
  }
}

export function viewOf(names: StreamNames, all: Stream[]): NamespaceView {
  const own = all.filter(({ name }) => name.startsWith(names.main));
  // ethconnect allows a name twice. Lists are newest first, so the last is the original.
  const [main, records, creations, edges] = (
    ['main', 'records', 'creations', 'edges'] as const
  ).map((kind) => own.findLast(({ name }) => name === names[kind]));
  const startingWith = (prefix: string): Stream[] =>
    own.filter(({ name }) => name.startsWith(prefix));
  const [live, temporary] = [startingWith(names.live), startingWith(names.temporary)];
  const known = new Set([records, creations, edges, ...live, ...temporary]);
  const others = startingWith(names.withSuffix('')).filter((stream) => !known.has(stream));
  return { names, main, records, creations, edges, live, temporary, others };
}

/** The stream without which it has no pools. It has another id once upstream has been wiped. */
export function homeOf({ main, records }: Namespace): Stream {
  return records ?? main;
}

/** Whether pools may have listeners that have delivered: on ethconnect, and until a take-over. */
export function usesListeners({ main, records, others }: NamespaceView): boolean {
  return !records || main?.suspended === false || others.length > 0;
}
