import { poolLocator, type Pool } from '../../erc1155/locator.js';
import { address, type Address } from '../../erc1155/values.js';
import { parseOrThrow } from '../../validation/formats.js';
import { InvalidInput, quote } from '../../validation/invalid-input.js';
import { isList, textAt, textsIn, valueAt } from '../../validation/json.js';
import { holderOf, movementOf, type Approval, type Movement } from '../ledgers/entries.js';
import type { CoreEndpoint } from './endpoints.js';
import { JsonClient } from './json-client.js';

export interface CorePool {
  id: string;
  name: string;
  /** Core's name for the connector that it is of. */
  plugin: string;
  pool: Pool;
  /** The contract, as the connector told core. */
  address?: Address;
  /** By operation, the usable methods of its interface, if it has one. */
  methods: unknown;
}

export interface CoreTransfer {
  id: string;
  created: string;
  movement: Movement;
}

type Query = Record<string, string>;

/** Under core's default limit of 250. */
const PAGE = '200';

/** One namespace of FireFly core. Core limits `skip`, so each page starts after a key of the last. */
export class CoreApi {
  readonly client = new JsonClient('core', this.endpoint, this.signal);
  readonly namespace = this.endpoint.namespace;
  /** Of the namespace, under `/api/v1`. */
  readonly path = `/namespaces/${this.namespace}`;

  constructor(
    private readonly endpoint: CoreEndpoint,
    readonly signal: AbortSignal,
  ) {}

  /** Those that an ERC-1155 connector made. */
  async pools(): Promise<CorePool[]> {
    const pools: CorePool[] = [];
    for await (const row of this.rows('tokens/pools', {}, 'id')) {
      if (textAt(row, 'standard') !== 'ERC1155') continue;
      const pool = parseOrThrow(poolLocator, valueAt(row, 'locator'), "the locator of core's pool");
      pools.push({
        id: field(row, 'id'),
        name: field(row, 'name'),
        plugin: field(row, 'connector'),
        pool,
        address: pool.address ?? address.parse(valueAt(row, 'info', 'address')),
        methods: valueAt(row, 'methods'),
      });
    }
    return pools.sort((one, other) => one.name.localeCompare(other.name));
  }

  /** @throws InvalidInput unless one of `pools` has that name or id */
  find(wanted: string, pools: CorePool[]): CorePool {
    const found = pools.find(({ name, id }) => [name, id].includes(wanted));
    if (found) return found;
    throw this.noPool(wanted);
  }

  noPool(name?: string): InvalidInput {
    const which = name === undefined ? '' : ` named ${quote(name)}`;
    return new InvalidInput(
      `the namespace ${quote(this.namespace)} has no ERC-1155 pool${which} of this connector`,
    );
  }

  /** The names of the token plugins, of any standard. */
  async plugins(): Promise<string[]> {
    return (await this.page('tokens/connectors', {})).map((row) => field(row, 'name'));
  }

  /** The hash of the transaction that core has a transfer or an approval from. */
  async transactionOf(collection: string, pool: string, id: string): Promise<string | undefined> {
    const [row] = await this.page(`tokens/${collection}`, { pool, protocolid: id });
    const eventId = textAt(row, 'blockchainEvent');
    if (!eventId) return undefined;
    const event = await this.client.get(`${this.path}/blockchainevents/${eventId}`);
    return textAt(event, 'info', 'transactionHash');
  }

  /** The last that core stored, in any pool or in any of one plugin. */
  async newestTransfer(plugin?: string): Promise<CoreTransfer | undefined> {
    const filter = plugin && { connector: plugin };
    const [row] = await this.page('tokens/transfers', { limit: '1', ...filter });
    return row === undefined ? undefined : toTransfer(row);
  }

  /** All by their ids, which core has an index for; or those stored after a time, in that order. */
  async *transfers(pool: string, storedAfter?: string): AsyncGenerator<CoreTransfer> {
    const key = storedAfter === undefined ? 'protocolId' : 'created';
    for await (const row of this.rows('tokens/transfers', { pool }, key, storedAfter))
      yield toTransfer(row);
  }

  async currentApprovals(pool: string): Promise<Map<string, Approval>> {
    const approvals = new Map<string, Approval>();
    for await (const row of this.rows('tokens/approvals', { pool, active: 'true' }, 'protocolId')) {
      const [id, approved] = [field(row, 'protocolId'), valueAt(row, 'approved') === true];
      approvals.set(field(row, 'subject').toLowerCase(), { id, approved });
    }
    return approvals;
  }

  async balances(pool: string): Promise<Map<string, bigint>> {
    const balances = new Map<string, bigint>();
    const add = (row: unknown): void => {
      const holder = holderOf(field(row, 'key'), textAt(row, 'tokenIndex'));
      balances.set(holder, BigInt(field(row, 'balance')));
    };
    for (let after: Query = {}; ;) {
      const rows = await this.page('tokens/balances', { pool, sort: 'key,tokenindex', ...after });
      rows.forEach(add);
      const { key, tokenIndex: index } = textsIn(rows.at(-1));
      if (!key) return balances;
      // The page may have ended among one account's tokens.
      if (index)
        for await (const row of this.rows('tokens/balances', { pool, key }, 'tokenIndex', index))
          add(row);
      after = { key: `>${key}` };
    }
  }

  async count(collection: string, filter: Query): Promise<number> {
    const query = { ...filter, count: 'true', limit: '1' };
    const answer = await this.client.get(`${this.path}/${collection}`, query);
    return Number(valueAt(answer, 'total') ?? 0);
  }

  /** All that match, in the order of the field `key`. */
  async *rows(collection: string, filter: Query, key: string, after?: string): AsyncGenerator {
    const sort = key.toLowerCase();
    for (let last = after; ;) {
      const start = last && { [sort]: `>${last}` };
      const rows = await this.page(collection, { ...filter, sort, ...start });
      yield* rows;
      if (rows.length < Number(PAGE)) return;
      last = field(rows.at(-1), key);
    }
  }

  async page(collection: string, query: Query): Promise<unknown[]> {
    const path = `${this.path}/${collection}`;
    const rows = await this.client.get(path, { limit: PAGE, ...query });
    if (isList(rows)) return rows;
    throw new Error(`core's answer to ${path} is not a list: is --core its API?`);
  }
}

export function field(row: unknown, name: string): string {
  const text = textAt(row, name);
  if (text === undefined) throw new Error(`core gave a record without ${name}`);
  return text;
}

function toTransfer(row: unknown): CoreTransfer {
  const movement = movementOf(textsIn(row));
  return { id: field(row, 'protocolId'), created: field(row, 'created'), movement };
}
