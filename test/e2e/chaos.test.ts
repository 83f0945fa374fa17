import { expect, onTestFinished, test } from 'vitest';
import { chainLedger, transferLine } from '../support/chain-ledger.js';
import { HOLDERS, operations, runChaos } from '../support/chaos.js';
import type { CoreClient } from '../support/core-client.js';
import type { Json } from '../support/http.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { until } from '../support/wait.js';
import { useWorld } from './on-chain.js';

const world = useWorld();

test('no transfer is missing or doubled, and no receipt missing, after a short run of faults', async () => {
  const proxy = await TcpProxy.to(world.upstream.url);
  onTestFinished(() => proxy.close());
  const connector = await world.replica({ ETHCONNECT_URL: proxy.url });
  const ns = await world.namespace(connector);
  const pools = [
    await ns.createPool('fungible'),
    await ns.createPool('fungible'),
    await ns.createPool('nonfungible'),
  ];
  const batch = HOLDERS.map((to) => ({ to, amount: '1000' }));
  for (const poolLocator of pools.slice(0, 2)) {
    await ns.transact('/mint', { poolLocator, to: HOLDERS[0], amount: '1', config: { batch } });
  }

  const clients: CoreClient[] = [ns.core];
  const reconnect = async () => {
    clients.at(-1)?.socket.terminate();
    clients.push(await connector.join(ns.name));
  };
  const accepted: string[] = [];
  const next = operations(pools);
  await runChaos({
    operations: 150,
    faults: 10,
    async submit() {
      const { kind, pool, signer, fields } = next();
      return (
        accepted.push(
          await ns.submit(`/${kind}`, { poolLocator: pools[pool], signer, ...fields }),
        ) > 0
      );
    },
    injectors: {
      'connector killed': () => connector.restart().then(reconnect),
      'upstream sockets cut': () => proxy.cut(),
      "core's socket cut": reconnect,
    },
  });

  const received = () =>
    new Set(clients.flatMap(({ receipts }) => receipts.map(({ headers }) => headers.requestId)));
  await until('every receipt', () => accepted.every((id) => received().has(id)));
  for (const poolLocator of pools) {
    // As core does it: the first event with an id counts, and later ones do not.
    const recorded = () => {
      const events: Json[] = clients.flatMap(({ events }) => events.map(({ data }) => data));
      const transfers = events.filter((data) => data.poolLocator === poolLocator && data.amount);
      return [...new Map(transfers.map((data) => [data.id, transferLine(data)])).values()].sort();
    };
    const { transfers } = await chainLedger(world.chain, poolLocator);
    await until('the transfers', () => recorded().length >= transfers.length);
    expect(recorded()).toEqual(transfers);
  }
});
