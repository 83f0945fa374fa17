import { randomBytes } from 'node:crypto';
import { unescape } from 'node:querystring';
import { poolLocator } from '../erc1155/locator.js';
import { address } from '../erc1155/values.js';
import { oneOf } from '../validation/formats.js';
import { isObject, parseJson, textAt, valueAt } from '../validation/json.js';
import { formatCursor, parseCursor, type Cursor } from './cursor.js';
import { STANDINGS, type AnyRecord, type OpenTransactions, type RecordOf } from './records.js';
import { baseOf, subscriptionOf } from './subscriptions.js';

/** A listener has room for a name and a number. */
export interface Encoded {
  name: string;
  fromBlock: number;
}

type Field = string | number | undefined;

/** The fields of a name, after its kind. They are stored, and cannot change. */
interface Codec<R extends AnyRecord> {
  /** @param tag is random, since Postgres takes a name only once */
  format(record: R, tag: string): Field[];
  numberOf?(record: R): number;
  parse(fields: string[], number: number): Omit<R, 'kind'> | undefined;
}

const standing = oneOf(...STANDINGS);
const noticeReason = oneOf('deletion', 'interruption');

const CODECS: { [K in AnyRecord['kind']]: Codec<RecordOf<K>> } = {
  pool: {
    format: ({ contract, spelling, owner, standing, floor, joinedAt, cursors }, tag) => [
      ...[tag, spelling ?? contract, owner.pool?.locator, owner.poolData, standing],
      ...[floor.transfers, floor.approvals, joinedAt, ...cursors.map(formatCursor)],
    ],
    parse([, at, locator, poolData, state, transfers, approvals, joinedAt, ...cursors]) {
      const [contract, pool] = [address.parse(at), poolLocator.parse(locator)];
      const known = standing.parse(state);
      if (!contract || !known || (locator && !pool)) return undefined;
      const owner = { pool, poolData: poolData || undefined };
      return {
        ...(pool ? subscriptionOf(contract, owner) : baseOf(contract, at)),
        standing: known,
        floor: { transfers: Number(transfers), approvals: Number(approvals) },
        joinedAt: joinedAt ? Number(joinedAt) : undefined,
        cursors: parseCursors(cursors),
      };
    },
  },
  contract: {
    format: ({ contract, cursors }, tag) => [tag, contract, ...cursors.map(formatCursor)],
    parse([, at, ...cursors]) {
      const contract = address.parse(at);
      return contract && { contract, cursors: parseCursors(cursors) };
    },
  },
  replay: {
    format: ({ contract, key, cursors }, tag) => [tag, contract, key, ...cursors.map(formatCursor)],
    parse([, at, key = '', ...cursors]) {
      const contract = address.parse(at);
      return contract && { contract, key, cursors: parseCursors(cursors) };
    },
  },
  notice: {
    format: ({ reason }, tag) => [tag, reason],
    parse: ([, reason]) => ({ reason: noticeReason.parse(reason) ?? 'deletion' }),
  },
  creating: {
    format: (one, tag) => [one.contract, one.digest, one.signer, one.requestId, tag],
    parse: ([contract, digest, signer, requestId]) =>
      contract && digest && signer && requestId
        ? { contract, digest, signer, requestId }
        : undefined,
  },
  created: {
    format: ({ pool, tx }, tag) => [...pool, tx ? `${tag}.${tx}` : tag],
    parse: (fields) => ({ pool: fields.slice(0, -1), tx: fields.at(-1)?.split('.')[1] }),
  },
  since: {
    format: (_, tag) => [tag],
    numberOf: ({ block }) => block,
    parse: (_, block) => ({ block }),
  },
  request: {
    format: ({ requestId, data, event, contract, namespace, signer }, tag) => {
      return [tag, requestId, data, event, contract, namespace, signer];
    },
    parse([, requestId, data, event, at, namespace, from]) {
      const [contract, signer] = [address.parse(at), address.parse(from)];
      if (!requestId || !data || !event || !contract) return undefined;
      return { requestId, data, event, contract, namespace: namespace || undefined, signer };
    },
  },

  edges: {
    format: ({ digest, before, after }) => [JSON.stringify({ digest, before, after })],
    numberOf: ({ number }) => number,
    parse([text = ''], number) {
      const json = parseJson(text);
      const [before, after] = ['before', 'after'].map((key) => parseOpen(valueAt(json, key)));
      return after && { number, digest: textAt(json, 'digest') ?? '', before, after };
    },
  },
};

export function randomTag(): string {
  return randomBytes(9).toString('base64url');
}

export function formatRecord(record: AnyRecord, tag = randomTag()): Encoded {
  const codec: Codec<AnyRecord> = CODECS[record.kind];
  const fields = [record.kind, ...codec.format(record, tag)];
  const name = fields.map((field = '') => encodeURIComponent(field)).join('|');
  return { name, fromBlock: codec.numberOf?.(record) ?? 0 };
}

/** Undefined for a name that this release does not know. */
export function parseRecord({ name, fromBlock }: Encoded): AnyRecord | undefined {
  const [kind = '', ...fields] = name.split('|').map((field) => unescape(field));
  const parsed = isKind(kind) ? CODECS[kind].parse(fields, fromBlock) : undefined;
  return parsed && ({ ...parsed, kind } as AnyRecord);
}

function isKind(text: string): text is AnyRecord['kind'] {
  return Object.hasOwn(CODECS, text);
}

function parseCursors(fields: string[]): Cursor[] {
  return fields.flatMap((field) => parseCursor(field) ?? []);
}

function parseOpen(json: unknown): OpenTransactions | undefined {
  if (!isObject(json)) return undefined;
  return Object.fromEntries(
    Object.entries(json).map(([listenerId, one]) => [
      listenerId,
      { transaction: textAt(one, 'transaction') ?? '', first: Number(valueAt(one, 'first')) },
    ]),
  );
}
