import { FussyNode, type Fault } from '../support/fussy-node.js';
import { Outsider } from '../support/outsider.js';
import type { Env } from '../support/program.js';
import { until } from '../support/wait.js';
import { afterTest } from './after-test.js';
import { World } from './on-chain.js';

/** A chain of the current test's own, a connector that reads it through nodes that can misbehave, and a contract. */
export async function behindNodes({
  count = 1,
  env = {} as Env,
  anvilArgs = [] as string[],
  faults = [] as Fault[],
} = {}) {
  const world = new World();
  afterTest(() => world.stop());
  const nodes = Array.from({ length: count }, () => new FussyNode()) as [FussyNode, FussyNode];
  for (const fault of faults) nodes[0].add(fault);
  await world.start(async ({ anvil }) => {
    const urls = await Promise.all(nodes.map((node) => node.inFrontOf(anvil.url)));
    return { RPC_URL: urls.join(), RPC_CONFIRMATIONS: '0', FEED_QUIET_SECONDS: '1', ...env };
  }, anvilArgs);
  const { chain, connector } = world;
  const [ns, owner] = [await world.namespace(), await Outsider.deploy(chain)];

  /** A pool over the contract that has had its history. */
  async function follow() {
    await ns.poolOver(owner.address, 1);
    await world.historiesEnded(ns);
  }

  /** @param meanwhile is done while the connector is down */
  async function restart(signal: NodeJS.Signals, meanwhile?: () => Promise<unknown>) {
    await connector.stop(signal);
    await meanwhile?.();
    await connector.start();
    ns.core = await connector.join(ns.name);
  }

  const stall = () => until('a stall', async () => (await ns.pools())[0].stallCause as string);
  const rpc = (method: string, ...params: unknown[]) => chain.anvil.provider.send(method, params);
  return { world, chain, connector, nodes, node: nodes[0], ns, owner, follow, restart, stall, rpc };
}

export const hostOf = ({ url }: FussyNode) => new URL(url).host;
