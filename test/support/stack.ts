import { isDeepStrictEqual } from 'node:util';
import { id as hash } from 'ethers';
import { Agent } from 'undici';
import type { TestContext } from 'vitest';
import { parseLocator } from '../../src/erc1155/locator.js';
import type { Cursor } from '../../src/store/cursor.js';
import { parseRecord } from '../../src/store/record-codecs.js';
import { tlsSettings, type Certificates } from './certificates.js';
import { chainLedger, transferLine } from './chain-ledger.js';
import { ALICE, Chain } from './chain.js';
import { Connector, OUR_COMMAND } from './connector.js';
import type { FussyNode } from './fussy-node.js';
import type { Json } from './http.js';
import { Postgres } from './postgres.js';
import { requireVariables, type Env } from './program.js';
import { READER, readerSettings, type Reader } from './reader.js';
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
  /** For mutual TLS between core and the connector, with the folder for its files. */
  tls?: Certificates & { folder: string };
  evmconnect?: EvmconnectSettings;
  /** Puts core and evmconnect on Postgres. */
  onPostgres?: boolean;
  /** In place of the run's. */
  reader?: Reader;
  /** For faults that evmconnect is spared. Those of evmconnect's node reach the connector too. */
  readerNodes?: FussyNode[];
  /** The time between empty blocks, or 0 for none. Each transaction makes a block too. */
  blockMs?: number;
  anvilArgs?: string[];
  secondTokensUrl?: string;
  /** Further sections of core's configuration. */
  core?: object;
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
  private nodeUrl = '';
  private confirmations = 0;

  async start(options: StackOptions = {}) {
    const { kind, command, env = {}, proxied, evmconnect, onPostgres, anvilArgs = [] } = options;
    const {
      reader = kind === 'ethconnect' ? 'streams' : READER,
      readerNodes,
      secondTokensUrl,
      tls,
    } = options;
    this.confirmations = evmconnect?.confirmations ?? 0;
    const { blockMs = this.confirmations > 0 ? 250 : 1000 } = options;
    const postgres = (this.postgres = onPostgres ? await Postgres.start() : undefined);
    const through = async (url: string) => {
      if (!proxied) return url;
      const proxy = await TcpProxy.to(url);
      this.proxies.push(proxy);
      return proxy.url;
    };
    this.chain = await Chain.start('--block-base-fee-per-gas', '0', ...anvilArgs);
    if (blockMs > 0) this.chain.keepMining(blockMs);
    this.upstream = await (kind === 'ethconnect'
      ? startEthconnect(this.chain.anvil.url)
      : startEvmconnect(this.chain.anvil.url, { ...evmconnect, postgres }));
    const upstreamUrl = this.upstream.api.url;
    const nodeUrl = evmconnect?.node?.url ?? this.chain.anvil.url;
    this.nodeUrl = (
      await Promise.all(readerNodes?.map((one) => one.inFrontOf(nodeUrl)) ?? [nodeUrl])
    ).join();
    const tlsFiles = tls && tlsSettings(tls, tls.folder);
    this.connector = await Connector.start(
      {
        ETHCONNECT_URL: await through(upstreamUrl),
        CONTRACT_ADDRESS: this.chain.sample,
        ...this.settingsFor(reader),
        ...tlsFiles,
        ...env,
      },
      command,
      tls && { dispatcher: new Agent({ connect: tls }) },
    );
    const { API_USERNAME: username, API_PASSWORD: password } = env;
    const auth = username && password ? { username, password } : undefined;
    const { TLS_CA: caFile, TLS_CERT: certFile, TLS_KEY: keyFile } = tlsFiles ?? {};
    const tokens = {
      url: await through(this.connector.root.url),
      auth,
      tls: tls && { enabled: true, caFile, certFile, keyFile },
    };
    this.core = await startCore({
      upstreamUrl,
      tokens,
      secondTokensUrl,
      defaultKey: ALICE,
      postgres,
      more: options.core,
    });
    return this;
  }

  async stop() {
    for (const proxy of this.proxies) proxy.close();
    for (const program of [this.core, this.connector, this.upstream]) await program?.dispose();
    await this.postgres?.dispose();
    await this.chain?.anvil.stop();
  }

  settingsFor(reader: Reader) {
    return readerSettings(reader, this.nodeUrl, this.confirmations);
  }

  /** Restarts the connector, if it runs, as this release and with these settings changed. */
  restartOurs(env: Env = {}) {
    return this.restartAs(OUR_COMMAND, env);
  }

  async restartAs(command: string[], env: Env = {}) {
    await this.connector.stop('SIGTERM');
    this.connector.command = command;
    Object.assign(this.connector.env, env);
    await this.connector.start();
  }

  /** What the connector says of each pool. */
  poolStates(): Promise<Json[]> {
    return this.connector.api.ok('GET', '/pools?namespace=default');
  }

  /** After a restart of either. Until then, an audit cannot tell what core will still get. */
  async coreConnected() {
    const isConnected = async () =>
      (await this.poolStates()).some(({ unackedMs }) => unackedMs !== undefined);
    await until('core to connect', isConnected, 60_000);
  }

  /** A request to core's token API that returns once it is confirmed. */
  confirm(route: string, body: object): Promise<Json> {
    return this.core.api.ok('POST', `/tokens/${route}?confirm=true`, body);
  }

  /** A fungible pool over existing ids. */
  poolOver(config: object, name = 'p') {
    return this.confirm('pools', { name, connector: 'erc1155', type: 'fungible', config });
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

  async count(path: string, filter: Record<string, string> = {}): Promise<number> {
    const { body } = await this.core.api.get(path, { ...filter, count: 'true', limit: '1' });
    return body.total ?? 0;
  }

  async listenerNames(): Promise<string[]> {
    const listeners = await this.upstream.api.ok('GET', '/subscriptions');
    return listeners.map(({ name }: Json) => name).sort();
  }

  /** Its record, or its five listeners. */
  async listenersOf({ id }: Json) {
    return (await this.listenerNames()).filter(
      (name) => /^(fft:|pool\|)/.test(name) && name.includes(id),
    );
  }

  /** Those of the namespace `default`. */
  async streams(): Promise<Json[]> {
    const streams: Json[] = await this.upstream.api.ok('GET', '/eventstreams');
    return streams.filter(({ name }) => name.startsWith('token/default'));
  }

  async runningStreams() {
    return (await this.streams()).filter(({ suspended }) => !suspended);
  }

  /** Until then, an earlier connector's pools have no cursors. */
  async takenOver(timeoutMs = 90_000) {
    const isOver = async () =>
      !(await this.listenerNames()).some((name) => name.startsWith('fft:')) &&
      !(await this.runningStreams()).some(({ name }) => !/\|(follow|history)\|/.test(name));
    await until('the take-over', isOver, timeoutMs, 500);
  }

  async hasCursors(...kinds: Cursor['kind'][]) {
    const stream = (await this.streams()).find(({ name }) => name.endsWith('|records'));
    const path = stream && `/eventstreams/${stream.id}/listeners`;
    const listeners: Json[] = path ? await this.upstream.api.ok('GET', path) : [];
    return listeners.some(({ name }) => {
      const record = parseRecord({ name, fromBlock: 0 });
      if (!record || !('cursors' in record)) return false;
      const isRead = record.kind !== 'pool' || record.standing !== 'described';
      return isRead && record.cursors.some(({ kind }) => kinds.includes(kind));
    });
  }

  hasBackfills() {
    return this.hasCursors('backfill', 'replay');
  }

  /**
   * @param what `rechecks`: with those off, a pool's first approvals are still read once more.
   * `history streams`: those of frequent rechecks look the same.
   */
  async ended(what: 'backfills' | 'rechecks' | 'history streams', timeoutMs = 150_000) {
    const isLeft = {
      backfills: () => false,
      rechecks: () => this.hasCursors('backfillRecheck', 'liveRecheck'),
      'history streams': async () =>
        (await this.streams()).some(({ name }) => name.includes('|history|')),
    }[what];
    const haveEnded = async () => !(await this.hasBackfills()) && !(await isLeft());
    await until(`the ${what} to end`, haveEnded, timeoutMs, 500);
  }

  approvalLogs({ locator }: Json) {
    const { address = this.chain.sample } = parseLocator(locator);
    const topics = [hash('ApprovalForAll(address,address,bool)')];
    return this.chain.anvil.provider.getLogs({ address, topics, fromBlock: 0 });
  }

  /** The blocks of a pool's approvals, in the order in which core got them and as the chain has them. */
  async approvalBlocks(pool: Json) {
    const inCore = await this.list('/tokens/approvals', { pool: pool.id });
    return {
      core: inCore.map(({ protocolId }) => parseInt(protocolId)),
      chain: (await this.approvalLogs(pool)).map(({ blockNumber }) => blockNumber),
    };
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

/** A stack for one test. Concurrent tests can only clean up through their own context. */
export function stackFor({ onTestFinished }: TestContext, options?: StackOptions) {
  const stack = new Stack();
  onTestFinished(() => stack.stop());
  return stack.start(options);
}
