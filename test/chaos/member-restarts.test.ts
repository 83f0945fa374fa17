// Core 1.4.0 crashes if a receipt shares an update batch with the activation of another member's
// pool whose transaction it has not stored. A member that comes back gets both at once.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ALICE, BOB } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { HAS_MULTIPARTY, Network, type Member } from '../support/network.js';
import { requireStack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

const RESTARTS = 20;
/** One batch of a second, where the default is five at a time of 50 ms. */
const WIDE_WINDOW = { opupdate: { worker: { count: 1, batchTimeout: '1s' } } };

describe('a member that restarts', () => {
  if (!HAS_MULTIPARTY) {
    test.skip('needs FIREFLY_CONTRACT');
    return;
  }

  const network = new Network();
  let alice: Member;
  let bob: Member;

  beforeAll(async () => {
    await network.start();
    alice = await network.join(ALICE);
    bob = await network.join(BOB, { core: WIDE_WINDOW });
    await bob.confirm('pools', { name: 'own', type: 'fungible' });
  });

  afterAll(() => network.stop());

  /** Its receipt comes only once the member is away. */
  function mintAndLeave(signal: NodeJS.Signals): Promise<Json> {
    return network.chain.inOneBlock(async () => {
      const mint = await bob.core.api.ok('POST', '/tokens/mint', { pool: 'own', amount: '1' });
      await bob.connector.stop(signal);
      await bob.core.stop(signal);
      return mint;
    });
  }

  async function comeBack() {
    await bob.connector.start();
    await bob.core.start();
  }

  /** Ends as soon as core has crashed, and says why. */
  async function whileUp(what: string, check: () => Promise<unknown>) {
    await until(what, () => !bob.core.isRunning || check(), 90_000);
    expect(/^panic: [^]{0,1200}/m.exec(bob.core.output)?.[0]).toBeUndefined();
  }

  async function expectReceiptOf({ tx, localId }: Json) {
    const operation = async () => (await bob.list('/operations', { tx: tx.id }))[0];
    await whileUp('the receipt', async () => (await operation()).status === 'Succeeded');
    const { blockchainEvent } = await bob.first('/tokens/transfers', { localid: localId });
    const { info } = await bob.core.api.ok('GET', `/blockchainevents/${blockchainEvent}`);
    expect((await operation()).output.transactionHash).toBe(info.transactionHash);
  }

  test('is told of a failure once, after a clean stop', async () => {
    // With `gas` there is no estimate, so it fails on the chain.
    const burn = { pool: 'own', amount: '999', config: { gas: '500000' } };
    await bob.core.api.ok('POST', '/tokens/burn', burn);
    const failures = { type: 'token_transfer_op_failed' };
    await bob.first('/events', failures);
    const mint = await mintAndLeave('SIGTERM');
    await comeBack();
    await expectReceiptOf(mint);
    // A receipt that is sent after any repeat is stored after it too.
    await expectReceiptOf(await bob.confirm('mint', { pool: 'own', amount: '1' }));
    expect(await bob.list('/events', failures)).toHaveLength(1);
  });

  test(`survives ${RESTARTS} returns to new pools, and gets its receipts`, async () => {
    for (let round = 0; round < RESTARTS; round++) {
      // A connector that is killed leaves no mark, so the next one sends more receipts.
      const mint = await mintAndLeave(round % 2 === 0 ? 'SIGKILL' : 'SIGTERM');
      const names = ['a', 'b', 'c'].map((letter) => `${letter}${round}`);
      for (const name of names) {
        await alice.core.api.ok('POST', '/tokens/pools?publish=true', { name, type: 'fungible' });
      }
      for (const name of names) await alice.activePool(name);

      await comeBack();
      for (const name of names) {
        const filter = { name, active: 'true' };
        await whileUp(`pool ${name}`, async () => (await bob.list('/tokens/pools', filter))[0]);
      }
      await expectReceiptOf(mint);

      const isTheBurn = ({ status, input }: Json) => status === 'Failed' && input.type === 'burn';
      await whileUp('its operations', async () =>
        (await bob.unfinishedOperations()).every(isTheBurn),
      );
    }
    const { core, chain } = await bob.ledgers(await bob.activePool('own'));
    expect(core).toEqual(chain);
  });
});
