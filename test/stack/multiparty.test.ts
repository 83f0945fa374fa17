// Two members, each with its own core, evmconnect and connector, on Postgres.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parseLocator } from '../../src/erc1155/locator.js';
import { encodeData } from '../../src/erc1155/values.js';
import { ALICE, BOB, fixture, OUTSIDER, wizardArtifact } from '../support/chain.js';
import { calls, FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { HAS_MULTIPARTY, Network, type Member } from '../support/network.js';
import { requireStack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

describe('two members', () => {
  if (!HAS_MULTIPARTY) {
    test.skip('needs FIREFLY_CONTRACT');
    return;
  }

  const network = new Network();
  const bobsNode = new FussyNode();
  let alice: Member;
  let bob: Member;

  beforeAll(async () => {
    await network.start();
    alice = await network.join(ALICE);
    bob = await network.join(BOB, { node: bobsNode });
  });

  afterAll(() => network.stop());

  async function publish(name: string, type: string, config?: object) {
    await alice.core.api.ok('POST', '/tokens/pools?publish=true', { name, type, config });
    return alice.activePool(name);
  }

  async function expectOnBoth(name: string, balances: Record<string, string>) {
    for (const member of [alice, bob]) {
      const { core, chain } = await member.ledgers(await member.activePool(name));
      expect(core).toEqual(chain);
      expect(core.balances).toEqual(balances);
    }
  }

  async function expectAllSucceeded(member: Member) {
    const finished = async () => (await member.unfinishedOperations()).length === 0;
    await until('the receipts', finished).catch(() => undefined);
    expect(await member.unfinishedOperations()).toEqual([]);
  }

  const withMessage = (value: string) => ({ message: { data: [{ value }] } });

  async function expectMessageOnBoth({ message }: Json, value: string) {
    for (const member of [alice, bob]) {
      await member.first('/messages', { id: message, state: 'confirmed' });
      expect(await member.core.api.ok('GET', `/messages/${message}/data`)).toMatchObject([
        { value },
      ]);
    }
  }

  test('a published pool is the same pool for both, and either can move its tokens', async () => {
    const { id, locator, tx } = await publish('coins', 'fungible');
    expect(await bob.activePool('coins')).toMatchObject({ id, locator, tx, published: true });
    await alice.confirm('mint', { pool: 'coins', to: BOB, amount: '10' });
    await bob.confirm('transfers', { pool: 'coins', to: ALICE, amount: '3' });
    await bob.confirm('approvals', { pool: 'coins', operator: ALICE });
    await alice.first('/tokens/approvals', { pool: id, subject: `${BOB}:${ALICE}` });
    await alice.confirm('burn', { pool: 'coins', from: BOB, amount: '1' });
    await expectOnBoth('coins', { [`${ALICE} `]: '3', [`${BOB} `]: '6' });
  });

  test('a transfer releases its broadcast message for both', async () => {
    const request = { pool: 'coins', to: BOB, amount: '1', ...withMessage('invoice 1') };
    await expectMessageOnBoth(await alice.confirm('transfers', request), 'invoice 1');
  });

  test("so do OpenZeppelin's mint and a batch, and the pool keeps its decimals", async () => {
    const address = await network.chain.deploy(wizardArtifact(), ALICE);
    await publish('gold', 'fungible', { address, startId: '1', endId: '1', decimals: 6 });
    expect((await bob.activePool('gold')).decimals).toBe(6);
    const mint = { pool: 'gold', amount: '9', ...withMessage('minted') };
    await expectMessageOnBoth(await alice.confirm('mint', mint), 'minted');
    const config = { batch: [{ amount: '2' }] };
    const batch = { pool: 'gold', to: BOB, amount: '1', config, ...withMessage('batched') };
    await expectMessageOnBoth(await alice.confirm('transfers', batch), 'batched');
    await expectOnBoth('gold', { [`${ALICE} `]: '6', [`${BOB} `]: '3' });
  });

  test("both see one tx for a transfer, and a copy of a batch pin's tx hides none", async () => {
    const pool = await publish('copied', 'fungible');
    await bob.activePool('copied');
    const { tx } = await alice.confirm('mint', { pool: 'copied', to: OUTSIDER, amount: '100' });
    expect(await bob.first('/tokens/transfers', { 'tx.id': tx.id })).toMatchObject({
      tx,
      amount: '100',
    });

    const pin = await alice.first('/transactions', { type: 'batch_pin' });
    const data = encodeData(JSON.stringify({ tx: pin.id, txtype: 'token_transfer' }));
    const sample = await network.chain.contract(network.chain.sample);
    const { startId } = parseLocator(pool.locator);
    await (await sample.safeTransferFrom(OUTSIDER, BOB, startId, 60, data)).wait();
    await expectOnBoth('copied', { [`${OUTSIDER} `]: '40', [`${BOB} `]: '60' });
  });

  test('a pool that no event announces can be published later', async () => {
    const address = await network.chain.deploy(fixture('OpenZeppelinLike'));
    const id = String(9n << 128n);
    // Not the ids of `coins`: core keeps an approval for only one of two pools with one `startId`.
    const sample = await network.chain.contract(network.chain.sample);
    const [creation] = (await (await sample.create(true, '0x')).wait()).logs;
    const startId = String(creation.args.start_id);
    await network.chain.mine(1);
    const configs = {
      lookalike: { address, startId: id, endId: id },
      recent: { startId, endId: startId, blockNumber: String(await network.chain.head()) },
    };
    for (const [name, config] of Object.entries(configs)) {
      const { locator } = await alice.confirm('pools', { name, type: 'fungible', config });
      await alice.core.api.ok('POST', `/tokens/pools/${name}/publish`, {});
      expect(await bob.activePool(name)).toMatchObject({ locator });
    }
  });

  test('a member that was away gets the pools, transfers and messages that it missed', async () => {
    // Core stores an activation's outcome after the pool, and loses it if it stops in between.
    await expectAllSucceeded(bob);
    await bob.core.stop('SIGTERM');
    await bob.connector.stop('SIGTERM');
    await bob.upstream.stop('SIGTERM');
    await publish('art', 'nonfungible');
    await alice.confirm('mint', { pool: 'art', amount: '1', uri: 'ipfs://one' });
    const gift = { pool: 'art', to: BOB, tokenIndex: '1', amount: '1', ...withMessage('a gift') };
    const transfer = await alice.confirm('transfers', gift);
    await alice.confirm('mint', { pool: 'coins', amount: '100' });

    for (const program of [bob.upstream, bob.connector, bob.core]) await program.start();
    await expectMessageOnBoth(transfer, 'a gift');
    await expectOnBoth('art', { [`${BOB} 1`]: '1' });
    await expectOnBoth('coins', { [`${ALICE} `]: '102', [`${BOB} `]: '7' });
    expect(await bob.first('/tokens/transfers', { message: transfer.message })).toMatchObject({
      uri: 'ipfs://one',
    });
  });

  test('every operation has succeeded, for both', async () => {
    for (const member of [alice, bob]) await expectAllSucceeded(member);
  });

  test('a message on a burn without data is refused, and nothing is burned', async () => {
    const address = await network.chain.deploy(fixture('Game'));
    await publish('mute', 'fungible', { address, startId: '1', endId: '1' });
    await alice.confirm('mint', { pool: 'mute', amount: '5' });
    const burn = { pool: 'mute', amount: '2', ...withMessage('unheard') };
    expect((await alice.core.api.post('/tokens/burn', burn)).body.error).toContain(
      'a message cannot be attached',
    );
    await alice.confirm('burn', { pool: 'mute', amount: '1' });
    await expectOnBoth('mute', { [`${ALICE} `]: '4' });
  });

  test('a pool becomes active after its activation has failed in core, which can retry it', async () => {
    const address = await network.chain.deploy(fixture('OpenZeppelinLike'));
    const isProbe = calls('eth_call', 'supportsInterface(bytes4)');
    const mend = bobsNode.refuse(isProbe, 'rate limit exceeded');
    await publish('late', 'fungible', { address, startId: '1', endId: '1' });
    await alice.confirm('mint', { pool: 'late', amount: '4' });
    const failed = { type: 'token_activate_pool', status: 'Failed' };
    const { id } = await bob.first('/operations', failed).finally(mend);
    await expectOnBoth('late', { [`${ALICE} `]: '4' });

    const retry = await bob.core.api.ok('POST', `/operations/${id}/retry`, {});
    await bob.first('/operations', { id: retry.id, status: 'Succeeded' });
  });
});
