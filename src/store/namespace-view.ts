import type { Stream } from '../blockchain/streams/records.js';
import type { RecordList } from './record-list.js';

export const MAX_NAMESPACES = 1000;

/** No namespace has this in its name. */
export const SEPARATOR = '|';

/** One namespace's streams in the blockchain connector, as one listing showed them. */
export interface NamespaceView {
  namespace: string;
  /** Of its main stream. Those of the others begin with it. They are stored, and cannot change. */
  name: string;
  /**
   * Where ethconnect has five listeners for each pool. On evmconnect it is empty and suspended, so
   * that a connector which is put back without a hand-back delivers nothing.
   */
  main?: Stream;
  /** Only on evmconnect: its pools and cursors. */
  records?: RecordList;
  creations?: RecordList;
  /** Only on ethconnect. */
  edges?: RecordList;
  /** Each follows a contract. */
  live: Stream[];
  /** Hold nothing that cannot be read again. */
  temporary: Stream[];
  /** Of formats 2 and 3. */
  others: Stream[];
}

export interface Namespace extends NamespaceView {
  main: Stream;
}

export function streamName({ name }: Pick<NamespaceView, 'name'>, ...suffixes: string[]): string {
  return [name, ...suffixes].join(SEPARATOR);
}

/** The stream without which it has no pools. It has another id once upstream has been wiped. */
export function homeOf({ main, records }: Namespace): Pick<Stream, 'id' | 'name'> {
  return records?.stream ?? main;
}

/** Whether pools may have listeners that have delivered: on ethconnect, and until a take-over. */
export function usesListeners({ main, records, others }: NamespaceView): boolean {
  return !records || main?.suspended === false || others.length > 0;
}
