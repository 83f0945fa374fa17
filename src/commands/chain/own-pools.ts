import { hasPoolId, type Owner } from '../../store/subscriptions.js';
import { InvalidInput } from '../../validation/invalid-input.js';
import type { CoreApi, CorePool } from '../clients/core-api.js';
import type { Reading } from './upstream.js';

export const PLUGIN_FLAG = {
  plugin: { value: 'NAME', help: "Core's name for this connector, if the command cannot tell it" },
};

/** Those of `pools` that are this connector's, and so on the chain that it reads. */
export async function ownPools(
  { upstream, call }: Reading,
  core: CoreApi,
  pools: CorePool[],
  named?: string,
): Promise<CorePool[]> {
  const plugins = named
    ? [named]
    : ownPlugins(await core.plugins(), pools, await upstream.registeredPools(core.namespace, call));
  return pools.filter(({ plugin }) => plugins.includes(plugin));
}

/**
 * Which of core's token plugins this connector is. Another may be on another chain, even with the
 * same locators, so a pool's id counts first.
 * @param plugins the names of all that the namespace has
 * @param registered the pools that are registered under this connector's topic
 * @throws InvalidInput if that cannot be told
 */
export function ownPlugins(plugins: string[], pools: CorePool[], registered: Owner[]): string[] {
  if (plugins.length <= 1 || pools.length === 0) return plugins;
  const pluginsOf = (some: CorePool[]): string[] => [...new Set(some.map(({ plugin }) => plugin))];
  const ids = new Set(registered.map(({ poolData }) => poolData?.split('|')[1]));
  const byId = pluginsOf(pools.filter(({ id }) => ids.has(id)));
  if (byId.length > 0) return byId;

  const older = registered.filter(({ poolData }) => !hasPoolId(poolData));
  const locators = new Set(older.map(({ pool }) => pool?.locator));
  const byLocator = pluginsOf(pools.filter(({ pool }) => locators.has(pool.locator)));
  if (byLocator.length === 1) return byLocator;
  throw new InvalidInput(
    `cannot tell which of core's token plugins (${plugins.join(', ')}) this connector is: check ETHCONNECT_TOPIC, or name it with --plugin`,
  );
}
