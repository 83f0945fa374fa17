import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll } from 'vitest';
import { formatLocator } from '../../src/erc1155/locator.js';
import type { Artifact } from '../../src/sandbox/artifact.js';
import type { Bridge } from '../../src/sandbox/bridge/bridge.js';
import { parseRecord } from '../../src/store/record-codecs.js';
import { startStreamingBridge } from '../support/bridge/streaming-bridge.js';
import { ALICE, Chain } from '../support/chain.js';
import { Connector } from '../support/connector.js';
import type { CoreClient } from '../support/core-client.js';
import { Api, type Json } from '../support/http.js';
import type { Env } from '../support/program.js';
import { startEvmconnect } from '../support/real-programs.js';
import { until } from '../support/wait.js';
import { afterTest } from './after-test.js';

/** A connector on a real EVM: through the sandbox's bridge or, given EVMCONNECT_BIN, evmconnect. */
export class World {
  chain!: Chain;
  upstream!: Api;
  connector!: Connector;
  private bridge?: Bridge;
  private stopUpstream?: () => Promise<void>;
  private env: Env = {};

  async start(env: Env | ((chain: Chain) => Promise<Env>) = {}, anvilArgs: string[] = []) {
    this.chain = await Chain.start('--block-base-fee-per-gas', '0', ...anvilArgs);
    if (process.env.EVMCONNECT_BIN) {
      const evmconnect = await startEvmconnect(this.chain.anvil.url, { brisk: true });
      [this.upstream, this.stopUpstream] = [evmconnect.api, () => evmconnect.dispose()];
    } else {
      const bridge = (this.bridge = await startStreamingBridge(this.chain.anvil.provider));
      [this.upstream, this.stopUpstream] = [new Api(bridge.url), bridge.stop];
    }
    this.env = typeof env === 'function' ? await env(this.chain) : env;
    this.connector = await Connector.start(this.settings);
  }

  async stop() {
    await this.connector?.dispose();
    await this.stopUpstream?.();
    await this.chain?.anvil.stop();
  }

  /** The bridge runs no more calls, as evmconnect without its node. */
  cutFromChain() {
    const fail = () => Promise.reject(new Error('FF22012: Backend RPC request failed'));
    Object.assign(this.bridge?.ledger ?? {}, { query: fail, receiptOf: fail });
  }

  get settings() {
    return { ETHCONNECT_URL: this.upstream.url, CONTRACT_ADDRESS: this.chain.sample, ...this.env };
  }

  async streamsOf({ name }: Pick<Space, 'name'>): Promise<Json[]> {
    const streams: Json[] = await this.upstream.ok('GET', '/eventstreams');
    return streams.filter((stream) => stream.name.includes(`/${name}`));
  }

  /** Of the main stream, or of the one with that suffix. */
  async listenersOf({ name }: Pick<Space, 'name'>, suffix = ''): Promise<Json[]> {
    const stream = (await this.streamsOf({ name })).find((one) =>
      one.name.endsWith(`/${name}${suffix}`),
    );
    return stream ? this.upstream.ok('GET', `/eventstreams/${stream.id}/listeners`) : [];
  }

  /** Oldest first, and without those of bases. */
  async poolRecordsOf(space: Pick<Space, 'name'>) {
    return (await this.listenersOf(space, '|records')).reverse().flatMap(({ id, name }) => {
      const record = parseRecord({ name, fromBlock: 0 });
      return record?.kind === 'pool' && record.owner.pool ? { ...record, id: String(id) } : [];
    });
  }

  /** From then on, each event is read once. */
  async historiesEnded(space: Space) {
    await until('every history to end', async () => {
      const isOpen = (await space.pools()).some(({ histories }) => histories.length > 0);
      return (
        !isOpen && !(await this.streamsOf(space)).some(({ name }) => name.includes('|history|'))
      );
    });
  }

  /** Another connector on the same chain, for the current test. */
  async replica(env: Env = {}) {
    const connector = await Connector.start({ ...this.settings, ...env });
    afterTest(() => connector.dispose());
    return connector;
  }

  /** A namespace, by default a new one, with core connected, for the current test. */
  async namespace(connector = this.connector, name = `ns-${randomUUID().slice(0, 8)}`) {
    const space = new Space(name, connector, await connector.join(name));
    afterTest(async () => {
      space.core.socket.terminate();
      await this.suspendStreamsOf(space);
    });
    return space;
  }

  /** Each stream of the bridge polls the chain, and would slow the later tests down. */
  private async suspendStreamsOf(space: Space) {
    if (process.env.EVMCONNECT_BIN) return;
    // A test may have stopped the bridge itself.
    for (const { id, suspended } of await this.streamsOf(space).catch(() => [])) {
      if (!suspended) await this.upstream.post(`/eventstreams/${id}/suspend`, {});
    }
  }
}

export function useWorld(env: Env = {}, anvilArgs: string[] = []) {
  const world = new World();
  beforeAll(() => world.start(env, anvilArgs));
  afterAll(() => world.stop());
  return world;
}

/** Makes the requests that core would make in one namespace. */
export class Space {
  constructor(
    readonly name: string,
    public connector: Connector,
    public core: CoreClient,
  ) {}

  post(route: string, body: object) {
    return this.connector.api.post(route, { namespace: this.name, signer: ALICE, ...body });
  }

  /** A request that must be accepted. @returns its id */
  async submit(route: string, body: object): Promise<string> {
    const reply = await this.post(route, body);
    if (reply.status !== 202) throw new Error(`${route} gave ${JSON.stringify(reply)}`);
    return reply.body.id;
  }

  /** A transaction that must succeed. @returns the first event that it causes */
  async transact(route: string, body: object): Promise<Json> {
    const { headers, transactionHash } = await this.core.receipt(await this.submit(route, body));
    if (headers.type !== 'TransactionSuccess') throw new Error(`${route} gave ${headers.type}`);
    const name = route === '/createpool' ? 'token-pool' : `token-${route.slice(1)}`;
    return this.core.event(
      name,
      (data) => data.blockchain.info.transactionHash === transactionHash,
    );
  }

  mintOf(amount: number) {
    return this.core.event('token-mint', (mint) => mint.amount === String(amount));
  }

  /** As core counts them, which ignores a repeat; in the order of the chain. */
  amountsMinted() {
    const mints = this.core.events.filter(({ event }) => event === 'token-mint');
    const byId = new Map<string, number>(mints.map(({ data }) => [data.id, Number(data.amount)]));
    return [...byId.keys()].sort().map((id) => byId.get(id));
  }

  /** In the order of their first arrival, by which core decides which one holds. */
  approvalsOf(operator: string): boolean[] {
    const approvals = this.core.events.filter(({ data }) => data.operator === operator);
    return [...new Map(approvals.map(({ data }) => [data.id, data.approved])).values()];
  }

  pools(): Promise<Json[]> {
    return this.connector.api.ok('GET', `/pools?namespace=${this.name}`);
  }

  ref(poolLocator: string) {
    return { namespace: this.name, poolLocator, poolData: `${this.name}|${poolLocator.length}` };
  }

  async createPool(type: string, config: object = {}): Promise<string> {
    const { poolLocator } = await this.transact('/createpool', { type, config });
    await this.connector.api.ok('POST', '/activatepool', this.ref(poolLocator));
    return poolLocator;
  }

  /** A maker of requests, each with its part of the contract's interface, as core sends them. */
  async withInterface({ abi }: Pick<Artifact, 'abi'>, poolLocator: string) {
    const body = { poolLocator, format: 'abi', methods: abi };
    const interfaces = await this.connector.api.ok('POST', '/checkinterface', body);
    return (operation: string, fields: object): Json => ({
      poolLocator,
      interface: interfaces[operation],
      ...fields,
    });
  }

  /** As one that another member has published, which may have the `startId` of one of ours. */
  async publishedPool(address: string, startId: number, endId = startId, block?: string) {
    const type = startId === endId ? 'fungible' : 'nonfungible';
    const poolLocator = formatLocator({
      address,
      type,
      startId: String(startId),
      endId: String(endId),
      block,
    });
    await this.connector.api.ok('POST', '/activatepool', this.ref(poolLocator));
    return poolLocator;
  }

  /** Fungible, unless the ids differ. */
  async poolOver(
    address: string,
    startId: number | bigint,
    endId = startId,
    more = {},
  ): Promise<string> {
    const type = startId === endId ? 'fungible' : 'nonfungible';
    const config = { address, startId: String(startId), endId: String(endId), ...more };
    const { poolLocator } = (await this.post('/createpool', { type, config })).body;
    await this.connector.api.ok('POST', '/activatepool', { ...this.ref(poolLocator), config });
    return poolLocator;
  }
}
