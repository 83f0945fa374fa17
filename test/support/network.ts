import { readFileSync } from 'node:fs';
import { Chain } from './chain.js';
import { Connector } from './connector.js';
import type { FussyNode } from './fussy-node.js';
import type { Json } from './http.js';
import { OffChain } from './off-chain.js';
import { Postgres } from './postgres.js';
import { requireVariables, type Env } from './program.js';
import { READER, readerSettings } from './reader.js';
import { startCore, startEvmconnect } from './real-programs.js';
import { Stack } from './stack.js';
import { until } from './wait.js';

export const HAS_MULTIPARTY = Boolean(process.env.FIREFLY_CONTRACT);

export interface MemberOptions {
  env?: Env;
  command?: string[];
  /** More of core's configuration. */
  core?: object;
  node?: FussyNode;
}

/** An organisation with a core, an evmconnect and a connector of its own. */
export class Member extends Stack {
  constructor(readonly key: string) {
    super();
  }

  /** Waits until core has at least one item in a collection that matches. */
  first(path: string, filter: Record<string, string>, timeoutMs = 60_000): Promise<Json> {
    const what = `${path} with ${JSON.stringify(filter)} at ${this.key}`;
    return until(what, async () => (await this.list(path, filter))[0], timeoutMs);
  }

  /** From the list: fetched by name while it is inactive, a pool stays so in core's cache. */
  activePool(name: string) {
    return this.first('/tokens/pools', { name, active: 'true' });
  }

  /** The chain and the database are the network's. */
  override async stop() {
    for (const program of [this.core, this.connector, this.upstream]) await program?.dispose();
  }
}

/** Members in multiparty mode, on one chain and one Postgres server. */
export class Network {
  chain!: Chain;
  private postgres!: Postgres;
  private contract!: string;
  private readonly offChain = new OffChain();
  private readonly members: Member[] = [];

  async start() {
    const { FIREFLY_CONTRACT } = requireVariables('FIREFLY_CONTRACT');
    this.postgres = await Postgres.start();
    this.chain = await Chain.start('--block-base-fee-per-gas', '0');
    this.chain.keepMining(1000);
    this.contract = await this.chain.deploy(JSON.parse(readFileSync(FIREFLY_CONTRACT, 'utf8')));
    await this.offChain.start();
  }

  async join(key: string, { env, command, core: more, node }: MemberOptions = {}) {
    const { chain, postgres, contract } = this;
    const member = new Member(key);
    const name = `member${this.members.push(member)}`;
    member.chain = chain;
    member.upstream = await startEvmconnect(chain.anvil.url, { postgres, node });
    const upstreamUrl = member.upstream.api.url;
    const reader = readerSettings(READER, node?.url ?? chain.anvil.url);
    const settings = {
      ETHCONNECT_URL: upstreamUrl,
      CONTRACT_ADDRESS: chain.sample,
      ...reader,
      ...env,
    };
    member.connector = await Connector.start(settings, command);
    member.core = await startCore({
      upstreamUrl,
      tokens: { url: member.connector.root.url },
      defaultKey: key,
      postgres,
      multiparty: { name, contract, offChainUrl: this.offChain.url },
      more,
    });
    for (const identity of ['organizations', 'nodes']) {
      await member.core.api.ok('POST', `/network/${identity}/self?confirm=true`, {});
    }
    return member;
  }

  async stop() {
    for (const member of this.members) await member.stop();
    this.offChain.stop();
    await this.postgres?.dispose();
    await this.chain?.anvil.stop();
  }
}
