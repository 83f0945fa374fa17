// The Wizard's burn and setApprovalForAll have no `data` argument to carry core's transaction id.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ALICE, BOB, CAROL, DAVE, OUTSIDER, wizardArtifact } from '../support/chain.js';
import type { Json } from '../support/http.js';
import type { UpstreamKind } from '../support/real-programs.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

const KINDS: UpstreamKind[] = IS_NODE_RUN ? ['evmconnect'] : ['evmconnect', 'ethconnect'];

describe.for(KINDS)('?confirm=true on %s', (kind) => {
  if (kind === 'ethconnect' && !process.env.ETHCONNECT_BIN) {
    test.skip('needs ETHCONNECT_BIN');
    return;
  }

  const stack = new Stack();
  let address: string;
  let gold: Json;
  let prints: Json;

  beforeAll(async () => {
    await stack.start({ kind });
    address = await stack.chain.deploy(wizardArtifact(), ALICE);
    const over = (name: string, type: string, startId: string, endId: string) =>
      stack.confirm('pools', { name, type, config: { address, startId, endId } });
    gold = await over('gold', 'fungible', '1', '1');
    prints = await over('prints', 'nonfungible', '100', '199');
    await stack.confirm('mint', { pool: 'gold', amount: '100' });
  });

  afterAll(() => stack.stop());

  /** The hash in the receipt of the operation that `confirmed` answers, and the hash of its event. */
  async function hashesOf({ tx, blockchainEvent }: Json): Promise<string[]> {
    const succeeded = async () =>
      (await stack.list('/operations', { tx: tx.id, status: 'Succeeded' }))[0];
    const { output } = await until('the receipt', succeeded);
    const { info } = await stack.core.api.ok('GET', `/blockchainevents/${blockchainEvent}`);
    return [output.transactionHash, info.transactionHash];
  }

  /**
   * Mines only once all are in flight. They start in turn: ethconnect leaves nonces to the node,
   * and anvil would pick the same one for two sends at once.
   */
  async function inOneBlock(starts: (() => Promise<Json>)[]): Promise<Json[]> {
    const { provider } = stack.chain.anvil;
    const results: Promise<Json>[] = [];
    const allPending = async () =>
      Number((await provider.send('txpool_status', [])).pending) === results.length;
    await stack.chain.inOneBlock(async () => {
      for (const start of starts) {
        results.push(start());
        await until('the node to have the transaction', allPending);
      }
    });
    return Promise.all(results);
  }

  test('returns for equal burns and approvals at once, each with its own event', async () => {
    await stack.confirm('approvals', { pool: 'gold', operator: OUTSIDER });
    const outsider = await stack.chain.contract(address, wizardArtifact());
    const [foreign, ...confirmed] = await inOneBlock([
      () => outsider.burn(ALICE, 1, 2),
      ...Array.from(
        { length: 6 },
        () => () => stack.confirm('burn', { pool: 'gold', amount: '2' }),
      ),
      ...[BOB, BOB, CAROL, DAVE].map(
        (operator) => () => stack.confirm('approvals', { pool: 'prints', operator }),
      ),
    ]);

    const hashes = await Promise.all(confirmed.map(hashesOf));
    for (const [ofReceipt, ofEvent] of hashes) expect(ofEvent).toBe(ofReceipt);
    expect(new Set([foreign.hash, ...hashes.flat()]).size).toBe(11);

    const { core, chain } = await stack.ledgers(gold);
    expect(core).toEqual(chain);
    expect(core.balances).toEqual({ [`${ALICE} `]: '86' });
    const burns = await stack.list('/tokens/transfers', { type: 'burn', key: OUTSIDER });
    expect(burns.map(({ tx }) => tx.id)).toEqual([undefined]);
  });

  test('returns for an edition, and for a batch over two pools', async () => {
    const edition = { pool: 'prints', tokenIndex: '7' };
    await stack.confirm('mint', { ...edition, amount: '50' });
    await stack.confirm('transfers', { ...edition, to: BOB, amount: '5' });
    const config = { batch: [{ poolLocator: gold.locator, amount: '6' }] };
    const burnt = await stack.confirm('burn', { ...edition, amount: '3', config });
    expect(burnt).toMatchObject({ pool: prints.id, tokenIndex: '7', amount: '3' });

    const { core, chain } = await stack.ledgers(prints);
    expect(core).toEqual(chain);
    expect(core.balances).toEqual({ [`${ALICE} 7`]: '42', [`${BOB} 7`]: '5' });
  });
});
