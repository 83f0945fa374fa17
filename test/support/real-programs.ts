import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Api, freePort } from './http.js';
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
}

export async function startEvmconnect(
  chainUrl: string,
  { events, confirmations = 0 }: EvmconnectSettings = {},
) {
  const { EVMCONNECT_BIN } = requireVariables('EVMCONNECT_BIN');
  const port = await freePort();
  const api = new Api(`http://${LOOPBACK}:${port}`);
  return new Service([EVMCONNECT_BIN, '-f', 'config.yaml'], api, '/status/ready')
    .configure({
      log: { level: process.env.KEEP_LOGS ? 'info' : 'warn' },
      api: { address: LOOPBACK, port },
      debug: { enabled: false },
      persistence: { type: 'leveldb', leveldb: { path: './db' } },
      connector: {
        url: chainUrl,
        blockPollingInterval: '100ms',
        events: { filterPollingInterval: '100ms', ...events },
      },
      confirmations: {
        required: confirmations,
        fetchReceiptUponEntry: true,
        staleReceiptTimeout: '2s',
      },
      transactions: {
        handler: {
          name: 'simple',
          simple: { interval: '1s', gasOracle: { mode: 'fixed' }, fixedGasPrice: '2000000000' },
        },
      },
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
  tokens: { url: string; auth?: { username: string; password: string } };
  defaultKey: string;
}

/** In gateway mode on SQLite. Its `api` is that of the namespace `default`. */
export async function startCore({ upstreamUrl, tokens, defaultKey }: CoreSettings) {
  const { FIREFLY_BIN, FIREFLY_MIGRATIONS } = requireVariables('FIREFLY_BIN', 'FIREFLY_MIGRATIONS');
  const port = await freePort();
  const api = new Api(`http://${LOOPBACK}:${port}/api/v1/namespaces/default`);
  const migrations = { auto: true, directory: FIREFLY_MIGRATIONS };
  const sqlite3 = { url: './firefly.db?_busy_timeout=5000&_journal_mode=WAL&_sync=0', migrations };
  const ethconnect = { url: upstreamUrl, topic: '0' };
  return new Service([FIREFLY_BIN, '-f', 'config.yaml'], api, '/tokens/pools')
    .configure({
      log: { level: process.env.KEEP_LOGS ? 'info' : 'warn' },
      http: { address: LOOPBACK, port },
      metrics: { enabled: false },
      ui: { enabled: false },
      plugins: {
        database: [{ name: 'database', type: 'sqlite3', sqlite3 }],
        blockchain: [{ name: 'blockchain', type: 'ethereum', ethereum: { ethconnect } }],
        tokens: [{ name: 'erc1155', type: 'fftokens', fftokens: tokens }],
      },
      namespaces: {
        default: 'default',
        predefined: [
          {
            name: 'default',
            defaultKey,
            plugins: ['database', 'blockchain', 'erc1155'],
            multiparty: { enabled: false },
          },
        ],
      },
    })
    .start();
}
