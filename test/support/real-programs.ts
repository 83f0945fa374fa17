import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { FussyNode } from './fussy-node.js';
import { Api, freePort } from './http.js';
import type { Postgres } from './postgres.js';
import { Program, requireVariables, type Env } from './program.js';

export type UpstreamKind = 'evmconnect' | 'ethconnect';

const LOOPBACK = '127.0.0.1';

/** A Go program on a loopback port, from a ready binary. JSON is YAML, so one writer serves all. */
export class Service extends Program {
  constructor(
    command: string[],
    readonly api: Api,
    private readonly readinessPath: string,
    env?: Env,
  ) {
    super(command, env);
  }

  configure(config: object) {
    writeFileSync(join(this.folder, 'config.yaml'), JSON.stringify(config));
    return this;
  }

  async start() {
    await this.launch().ready(() => this.api.ok('GET', this.readinessPath));
    return this;
  }
}

export interface EvmconnectSettings {
  /** Overrides `connector.events`. */
  events?: object;
  confirmations?: number;
  /** In place of LevelDB. */
  postgres?: Postgres;
  node?: FussyNode;
  /** For a test that reads its log. */
  verbose?: boolean;
  /** In place of its own timing: for a chain that makes no blocks by itself, or to time the connector. */
  brisk?: boolean;
}

const BRISK = {
  connector: { blockPollingInterval: '100ms' },
  events: { filterPollingInterval: '100ms' },
  confirmations: { fetchReceiptUponEntry: true, staleReceiptTimeout: '2s' },
  simple: { interval: '1s', gasOracle: { mode: 'fixed' }, fixedGasPrice: '2000000000' },
};

export async function startEvmconnect(
  chainUrl: string,
  { events, confirmations = 0, postgres, node, verbose, brisk }: EvmconnectSettings = {},
) {
  const { EVMCONNECT_BIN } = requireVariables('EVMCONNECT_BIN');
  const port = await freePort();
  const api = new Api(`http://${LOOPBACK}:${port}`);
  const timing = brisk ? BRISK : undefined;
  return new Service([EVMCONNECT_BIN, '-f', 'config.yaml'], api, '/status/ready')
    .configure({
      log: { level: verbose || process.env.KEEP_LOGS ? 'info' : 'warn' },
      api: { address: LOOPBACK, port },
      debug: { enabled: false },
      persistence: postgres
        ? { type: 'postgres', postgres: await postgres.databaseFor('EVMCONNECT') }
        : { type: 'leveldb', leveldb: { path: './db' } },
      connector: {
        url: node ? await node.inFrontOf(chainUrl) : chainUrl,
        ...timing?.connector,
        events: { ...timing?.events, ...events },
      },
      confirmations: { required: confirmations, ...timing?.confirmations },
      transactions: { handler: { name: 'simple', simple: timing?.simple } },
    })
    .start();
}

/** With the memory store for receipts, as firefly-cli sets it up. */
export async function startEthconnect(chainUrl: string) {
  const { ETHCONNECT_BIN } = requireVariables('ETHCONNECT_BIN');
  const port = await freePort();
  const service = new Service(
    [ETHCONNECT_BIN, 'server', '-f', 'config.yaml', '--debugPort', '0'],
    new Api(`http://${LOOPBACK}:${port}`),
    '/status',
    { ETHCONNECT_ETHBINDING_FILE: join(dirname(ETHCONNECT_BIN), 'ethbinding.so') },
  );
  mkdirSync(join(service.folder, 'abis'));
  const gateway = {
    http: { localAddr: LOOPBACK, port },
    rpc: { url: chainUrl },
    openapi: { storagePath: './abis', eventsDB: './events', eventPollingIntervalSec: 1 },
    maxTXWaitTime: 60,
    maxInFlight: 100,
  };
  return service.configure({ rest: { gateway } }).start();
}

export interface CoreSettings {
  upstreamUrl: string;
  tokens: { url: string; auth?: { username: string; password: string }; tls?: object };
  defaultKey: string;
  /** A further token plugin, named `second`. */
  secondTokensUrl?: string;
  /** In place of SQLite. */
  postgres?: Postgres;
  /** In place of gateway mode. */
  multiparty?: { name: string; contract: string; offChainUrl: string };
  /** Further sections of its configuration. */
  more?: object;
}

/** Its `api` is that of the namespace `default`. */
export async function startCore(settings: CoreSettings) {
  const {
    upstreamUrl,
    tokens,
    secondTokensUrl: url,
    defaultKey,
    postgres,
    multiparty,
    more,
  } = settings;
  const { FIREFLY_BIN, FIREFLY_MIGRATIONS } = requireVariables('FIREFLY_BIN', 'FIREFLY_MIGRATIONS');
  const port = await freePort();
  const api = new Api(`http://${LOOPBACK}:${port}/api/v1/namespaces/default`);
  const migrations = { auto: true, directory: FIREFLY_MIGRATIONS };
  const sqlite3 = { url: './firefly.db?_busy_timeout=5000&_journal_mode=WAL&_sync=0', migrations };
  const database = postgres
    ? { type: 'postgres', postgres: await postgres.databaseFor('FIREFLY') }
    : { type: 'sqlite3', sqlite3 };
  const ethconnect = { url: upstreamUrl, topic: '0' };
  const plugins = {
    database: [{ name: 'database', ...database }],
    blockchain: [{ name: 'blockchain', type: 'ethereum', ethereum: { ethconnect } }],
    tokens: [
      { name: 'erc1155', type: 'fftokens', fftokens: tokens },
      ...(url ? [{ name: 'second', type: 'fftokens', fftokens: { url } }] : []),
    ],
    ...(multiparty && offChainPlugins(multiparty.offChainUrl)),
  };
  const membership = multiparty && {
    org: { name: multiparty.name, key: defaultKey },
    node: { name: `${multiparty.name}-node` },
    contract: [{ location: { address: multiparty.contract }, firstEvent: '0' }],
  };
  return new Service([FIREFLY_BIN, '-f', 'config.yaml'], api, '/tokens/pools')
    .configure({
      log: { level: process.env.KEEP_LOGS ? 'info' : 'warn' },
      http: { address: LOOPBACK, port },
      metrics: { enabled: false },
      ui: { enabled: false },
      plugins,
      namespaces: {
        default: 'default',
        predefined: [
          {
            name: 'default',
            defaultKey,
            plugins: Object.values(plugins).flatMap((kind) => kind.map(({ name }) => name)),
            multiparty: { enabled: Boolean(multiparty), ...membership },
          },
        ],
      },
      ...more,
    })
    .start();
}

function offChainPlugins(url: string) {
  return {
    sharedstorage: [{ name: 'storage', type: 'ipfs', ipfs: { api: { url }, gateway: { url } } }],
    dataexchange: [{ name: 'exchange', type: 'ffdx', ffdx: { url } }],
  };
}
