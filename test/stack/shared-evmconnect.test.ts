// On Postgres, evmconnect takes a listener's name only once, whatever the stream.
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Space } from '../e2e/on-chain.js';
import { BOB, Chain } from '../support/chain.js';
import { Connector } from '../support/connector.js';
import type { Json } from '../support/http.js';
import { HAS_POSTGRES, Postgres } from '../support/postgres.js';
import { commandOf, handBack, type Predecessor } from '../support/predecessors.js';
import { IS_NODE_RUN, READER, readerSettings } from '../support/reader.js';
import { startEvmconnect, type Service } from '../support/real-programs.js';

describe('two topics on one evmconnect, with the same namespace and contract', () => {
  if (!HAS_POSTGRES) {
    test.skip('needs POSTGRES_BIN');
    return;
  }

  let postgres: Postgres;
  let chain: Chain;
  let evmconnect: Service;

  beforeAll(async () => {
    postgres = await Postgres.start();
    chain = await Chain.start('--block-base-fee-per-gas', '0');
    chain.keepMining(1000);
    evmconnect = await startEvmconnect(chain.anvil.url, { postgres });
  });

  afterAll(async () => {
    await evmconnect?.dispose();
    await postgres?.dispose();
    await chain?.anvil.stop();
  });

  async function join(ETHCONNECT_TOPIC: string, namespace: string) {
    const upstream = { ETHCONNECT_URL: evmconnect.api.url, CONTRACT_ADDRESS: chain.sample };
    const reader = readerSettings(READER, chain.anvil.url);
    const connector = await Connector.start({
      ...upstream,
      ...reader,
      ETHCONNECT_TOPIC,
    });
    onTestFinished(() => connector.dispose());
    return new Space(namespace, connector, await connector.join(namespace));
  }

  async function namesOn(streamName: string): Promise<string[]> {
    const streams = await evmconnect.api.ok('GET', '/eventstreams');
    const { id } = streams.find(({ name }: Json) => name === streamName);
    const listeners = await evmconnect.api.ok('GET', `/eventstreams/${id}/listeners`);
    return listeners.map(({ name }: Json) => name).sort();
  }

  /** Two members activate a published pool under the same `poolData`. */
  async function sharePool(namespace: string) {
    const one = await join('one', namespace);
    const two = await join('two', namespace);
    await one.createPool('fungible');
    const poolLocator = await two.createPool('fungible');
    await one.connector.api.ok('POST', '/activatepool', one.ref(poolLocator));
    return { one, two, poolLocator };
  }

  async function expectMintOn(spaces: [Space, ...Space[]], poolLocator: string) {
    const [sender] = spaces;
    const { id } = await sender.transact('/mint', { poolLocator, to: BOB, amount: '1' });
    for (const { core } of spaces) {
      const mint = await core.event('token-mint', (data) => data.id === id);
      expect(mint).toMatchObject({ poolLocator, poolData: sender.ref(poolLocator).poolData });
    }
  }

  // firefly-tokens-erc1155 can make pools on a contract in only one stream of a Postgres, the first.
  test.skipIf(IS_NODE_RUN).for<Predecessor>(['firefly-tokens-erc1155', 'format 3'])(
    'after a hand-back, %s reads the names of both',
    async (predecessor, context) => {
      const command = commandOf(predecessor, context);
      const { one, two, poolLocator } = await sharePool(predecessor.replace(' ', '-'));
      for (const space of [one, two]) {
        await space.connector.stop('SIGTERM');
        await handBack(space.connector);
        space.connector.command = command;
        space.core = await (await space.connector.start()).join(space.name);
      }
      expect(await namesOn(`one/${one.name}`)).toContainEqual(
        expect.stringMatching(`:${chain.sample}:base:TokenPoolCreation$`),
      );
      await expectMintOn([one, two], poolLocator);
      const { data } = await one.transact('/createpool', { type: 'fungible', data: predecessor });
      await two.core.event('token-pool', (pool) => pool.data === data);
    },
  );

  test('both work', async () => {
    const { one, two, poolLocator } = await sharePool('ns');
    await expectMintOn([one, two], poolLocator);

    // Of those that were activated. Each topic also hears of the other's creations.
    const locators = async (space: Space) =>
      (await space.pools()).flatMap(({ poolLocator, poolData }) =>
        poolData.includes('|') ? poolLocator : [],
      );
    const before = [await locators(one), await locators(two)];
    for (const space of [one, two]) {
      await space.connector.restart();
      space.core = await space.connector.join('ns');
      await space.connector.api.ok('POST', '/activatepool', space.ref(poolLocator));
      await space.transact('/createpool', { type: 'fungible' });
    }
    expect([await locators(one), await locators(two)]).toEqual(before);

    await two.connector.api.ok('POST', '/deactivatepool', two.ref(poolLocator));
    await expectMintOn([one], poolLocator);
    await one.connector.api.ok('POST', '/deactivatepool', one.ref(poolLocator));
    const left = [...(await namesOn('one/ns|records')), ...(await namesOn('two/ns|records'))];
    expect(left.filter((name) => name.includes(encodeURIComponent(poolLocator)))).toEqual([]);
  });
});
