import { unescape } from 'node:querystring';
import { isObject, parseJson, textAt, valueAt } from '../validation/json.js';

/** By listener, the position in ethconnect's poll of its first log in one transaction. */
export type OpenTransactions = Record<string, { transaction: string; first: number }>;

/** The transactions that ethconnect's last batch may share with the batches before and after it. */
export interface BatchEdges {
  /** Of the batch's events, by which it is known when it comes again. */
  digest: string;
  /** Absent if an earlier connector had the batch before. */
  before?: OpenTransactions;
  after: OpenTransactions;
}

/** For a namespace that no connector has read. */
export const NO_BATCH_YET: BatchEdges = { digest: '', before: {}, after: {} };

export function formatEdges(edges: BatchEdges): string {
  return `edges|${encodeURIComponent(JSON.stringify(edges))}`;
}

export function parseEdges(name: string): BatchEdges | undefined {
  const json = parseJson(unescape(name.slice(name.indexOf('|') + 1)));
  const [before, after] = ['before', 'after'].map((key) => parseOpen(valueAt(json, key)));
  return after && { digest: textAt(json, 'digest') ?? '', before, after };
}

function parseOpen(json: unknown): OpenTransactions | undefined {
  if (!isObject(json)) return undefined;
  return Object.fromEntries(
    Object.entries(json).map(([listenerId, one]) => [
      listenerId,
      {
        transaction: textAt(one, 'transaction') ?? '',
        first: Number(valueAt(one, 'first')),
      },
    ]),
  );
}
