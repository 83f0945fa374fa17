import { isDeepStrictEqual } from 'node:util';
import { id as hash } from 'ethers';
import { parseLocator } from '../../src/erc1155/locator.js';
import { chainLedger, transferLine } from './chain-ledger.js';
import { ALICE, Chain } from './chain.js';
import { Connector } from './connector.js';
import type { Json } from './http.js';
import { Postgres } from './postgres.js';
import { requireVariables, type Env } from './program.js';
import {
  startCore,
  startEthconnect,
  startEvmconnect,
  type EvmconnectSettings,
  type Service,
  type UpstreamKind,
} from './real-programs.js';
import { TcpProxy } from './tcp-proxy.js';
import { until } from './wait.js';

export interface StackOptions {
  kind?: UpstreamKind;
  command?: string[];
  env?: Env;
  /** Puts a proxy on each side of the connector. */
  proxied?: boolean;
  evmconnect?: EvmconnectSettings;
  /** Puts core and evmconnect on Postgres. */
  onPostgres?: boolean;
}

export function requireStack() {
  requireVariables('FIREFLY_BIN', 'FIREFLY_MIGRATIONS', 'EVMCONNECT_BIN');
}

/** Real FireFly core and a real blockchain connector, around a token connector, on anvil. */
export class Stack {
  chain!: Chain;
  upstream!: Service;
  connector!: Connector;
  core!: Service;
  proxies: TcpProxy[] = [];
  postgres?: Postgres;

  async start({ kind, command, env = {}, proxied, evmconnect, onPostgres }: StackOptions = {}) {
    const postgres = (this.postgres = onPostgres ? await Postgres.start() : undefined);
    const through = async (url: string) => {
      if (!proxied) return url;
      const proxy = await TcpProxy.to(url);
      this.proxies.push(proxy);
      return proxy.url;
    };
    this.chain = await Chain.start('--block-base-fee-per-gas', '0');
    this.upstream = await (kind === 'ethconnect'
      ? startEthconnect(this.chain.anvil.url)
      : startEvmconnect(this.chain.anvil.url, { ...evmconnect, postgres }));
    const upstreamUrl = this.upstream.api.url;
    this.connector = await Connector.start(
      { ETHCONNECT_URL: await through(upstreamUrl), CONTRACT_ADDRESS: this.chain.sample, ...env },
      command,
    );
    const { API_USERNAME: username, API_PASSWORD: password } = env;
    const auth = username && password ? { username, password } : undefined;
    const tokens = { url: await through(this.connector.root.url), auth };
    this.core = await startCore({ upstreamUrl, tokens, defaultKey: ALICE, postgres });
    return this;
  }

  async stop() {
    for (const proxy of this.proxies) proxy.close();
    for (const program of [this.core, this.connector, this.upstream]) await program?.dispose();
    await this.postgres?.dispose();
    await this.chain?.anvil.stop();
  }

  /** A request to core's token API that returns once it is confirmed. */
  confirm(route: string, body: object): Promise<Json> {
    return this.core.api.ok('POST', `/tokens/${route}?confirm=true`, body);
  }

  /** Every page of one of core's collections. */
  async list(path: string, filter: Record<string, string> = {}, time = 'created') {
    const items: Json[] = [];
    for (let last = ''; ;) {
      // Core limits `skip`, so pages go by time.
      const page = { ...filter, limit: '1000', sort: time, ...(last && { [time]: `>${last}` }) };
      const body = await this.core.api.ok('GET', `${path}?${new URLSearchParams(page)}`);
      items.push(...body);
      if (body.length < 1000) return items;
      last = body.at(-1)[time];
    }
  }

  unfinishedOperations() {
    return this.list('/operations', { status: '!Succeeded' });
  }

  /** @returns false if core stopped before it had an operation to retry */
  async retryActivation({ tx }: Json) {
    const [operation] = await this.list('/operations', { tx: tx.id, type: 'token_activate_pool' });
    if (operation) await this.core.api.ok('POST', `/operations/${operation.id}/retry`, {});
    return operation !== undefined;
  }

  async count(path: string, filter: Record<string, string> = {}): Promise<number> {
    const { body } = await this.core.api.get(path, { ...filter, count: 'true', limit: '1' });
    return body.total ?? 0;
  }

  /** Those of pools and bases. */
  async listenerNames(): Promise<string[]> {
    const listeners = await this.upstream.api.ok('GET', '/subscriptions');
    const names: string[] = listeners.map(({ name }: Json) => name);
    return names.filter((name) => name.startsWith('fft:')).sort();
  }

  /** Those of the namespace `default`. */
  async streams(): Promise<Json[]> {
    const streams: Json[] = await this.upstream.api.ok('GET', '/eventstreams');
    return streams.filter(({ name }) => name.startsWith('token/default'));
  }

  /** Waits until nothing is owed, and no stream for it is left. */
  async historiesEnded(timeoutMs = 150_000) {
    const haveEnded = async () => {
      const streams = await this.streams();
      const notes = streams.find(({ name }) => name.endsWith('|notes'));
      const path = notes && `/eventstreams/${notes.id}/listeners`;
      const listeners = path ? await this.upstream.api.ok('GET', path) : [];
      return ![...streams, ...listeners].some(({ name }) => /\|history\||^owed\|/.test(name));
    };
    await until('every history to end', haveEnded, timeoutMs, 1000);
  }

  async approvalLogs({ locator }: Json) {
    const { address = this.chain.sample } = parseLocator(locator);
    const topics = [hash('ApprovalForAll(address,address,bool)')];
    return (await this.chain.anvil.provider.getLogs({ address, topics, fromBlock: 0 })).length;
  }

  /** A pool's transfers, balances and current approvals as core has them. */
  async coreLedger(pool: Json) {
    const transfers = await this.list('/tokens/transfers', { pool: pool.id });
    const rows = await this.list('/tokens/balances', { pool: pool.id }, 'updated');
    const held = rows.filter(({ balance }: Json) => balance !== '0');
    const current = await this.list('/tokens/approvals', { pool: pool.id, active: 'true' });
    return {
      transfers: transfers.map(transferLine).sort(),
      balances: Object.fromEntries(
        held.map(({ key, tokenIndex = '', balance }: Json) => [`${key} ${tokenIndex}`, balance]),
      ),
      approvals: Object.fromEntries(
        current.map(({ subject, approved = false }) => [subject, approved]),
      ),
    };
  }

  /** Waits until core's ledger is the chain's, and gives both for a test to compare. */
  async ledgers(pool: Json, timeoutMs = 30_000) {
    const chain = await chainLedger(this.chain, pool.locator);
    const caughtUp = async () =>
      (await this.count('/tokens/transfers', { pool: pool.id })) >= chain.transfers.length &&
      isDeepStrictEqual(await this.coreLedger(pool), chain);
    await until('core to catch up', caughtUp, timeoutMs, 500).catch(() => undefined);
    return { core: await this.coreLedger(pool), chain };
  }
}
