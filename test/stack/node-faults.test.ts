// Inputs on which evmconnect's streams alone lose events or stand still. evmconnect has the same node.
// For those that are left to the node's reader, stream-faults.test.ts has what streams can do.
import { setTimeout as sleep } from 'node:timers/promises';
import { ZeroHash } from 'ethers';
import { describe, test } from 'vitest';
import { faultyStack } from '../support/faulty-stack.js';
import { refusalOf, resultOf } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { editingLogs, rangeOf } from '../support/node-faults.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack } from '../support/stack.js';

requireStack();

/** For the inputs that take no recheck. */
const NO_RECHECKS = { confirmations: 20, env: { RECHECK_SECONDS: '0' } };

describe("core gets the chain's ledger", { concurrent: true, timeout: 1_000_000 }, () => {
  test('when the node refuses some old blocks for 50 s', async (context) => {
    const { node, createPool, makeHistory, strikesIf, expectWholeDespiteIt } = await faultyStack(
      context,
      NO_RECHECKS,
    );
    const refused = (await makeHistory(10, 40)).slice(5).flatMap((block) => [block, block + 1]);
    const mend = node.refuse((request) => {
      const [from, to] = rangeOf(request);
      const byNumber = request.method === 'eth_getBlockByNumber' && Number(request.params[0]);
      // Streams would wait for a refused range by themselves.
      const isInRange = (block: number) => IS_NODE_RUN && from <= block && block <= to;
      return strikesIf(refused.some((block) => block === byNumber || isInRange(block)));
    }, 'missing trie node');
    await createPool();
    // The outage is the input.
    await sleep(50_000);
    mend();
    await expectWholeDespiteIt();
  });

  test('when an airdrop of 5,000 keeps core busy while mints go on', async (context) => {
    const { stack, owner, startLive, strikesIf, expectWholeDespiteIt } = await faultyStack(
      context,
      { confirmations: 20 },
    );
    await startLive();
    for (let batch = 0; batch < 10; batch++) await owner.mintBatch(Array(500).fill(1));
    for (let mint = 0; mint < 590; mint++) {
      // The pause sets the chain's pace.
      await Promise.all([owner.mint(), sleep(30)]);
      if (mint === 70) strikesIf((await stack.count('/tokens/transfers')) < 5000);
    }
    await expectWholeDespiteIt();
  });

  test('when one call in twenty is refused, with 12 s blocks', async (context) => {
    const world = await faultyStack(context, { ...NO_RECHECKS, blockMs: 12_000 });
    await world.makeHistory(30, 40);
    // Counted for each method, or evmconnect's polls could take all the refusals.
    const counts: Record<string, number> = {};
    world.node.refuse(({ method }) => {
      const count = (counts[method] = (counts[method] ?? 0) + 1);
      return world.strikesIf(count % 20 === (method === 'eth_getLogs' ? 1 : 0));
    }, 'rate limit exceeded');
    await world.createPool();
    // After a refusal evmconnect confirms all waiting logs anew, so a stream gets no further than the
    // twelve whose blocks fit its cache. Chance decides how many new streams it takes, a minute apart.
    await world.expectWholeDespiteIt(900_000);
  });

  test('when an answer is lost after the node has sent it', async (context) => {
    const { node, owner, startLive, strikesIf, expectWholeDespiteIt } = await faultyStack(context);
    await startLive();
    const toLose = new Set(['eth_getFilterChanges', 'eth_getLogs']);
    node.add(async ({ method }, usual) => {
      const answer = await usual();
      if (!answer.result?.[0]?.topics || !toLose.delete(method)) return answer;
      strikesIf(method === (IS_NODE_RUN ? 'eth_getLogs' : 'eth_getFilterChanges'));
      throw new Error('the answer is lost');
    });
    await owner.mixed(5);
    await expectWholeDespiteIt();
  });

  test("when a new block's logs are missing for 1.5 s", async (context) => {
    const { node, owner, startLive, strikesIf, expectWholeDespiteIt } = await faultyStack(context);
    await startLive();
    const firstAsked: Record<string, number> = {};
    const isMissing = ({ blockNumber }: Json) =>
      strikesIf(Date.now() - (firstAsked[blockNumber] ??= Date.now()) < 1500);
    node.add(editingLogs((logs) => logs.filter((log) => !isMissing(log))));
    await owner.mixed(5);
    await expectWholeDespiteIt();
  });

  test.runIf(IS_NODE_RUN)('when the node refuses a query of over 100 blocks', async (context) => {
    const { node, createPool, makeHistory, strikesIf, expectWholeDespiteIt } =
      await faultyStack(context);
    await makeHistory(10, 100);
    // With an address too, since the connector always gives one.
    node.refuse((request) => {
      const [from, to] = rangeOf(request);
      return strikesIf(to - from >= 100);
    }, 'your plan does not allow that');
    await createPool();
    await expectWholeDespiteIt();
  });

  test.runIf(IS_NODE_RUN)(
    'when the node gives the first 256 logs of 300, and no error',
    async (context) => {
      const { node, owner, createPool, strikesIf, expectWholeDespiteIt } =
        await faultyStack(context);
      await owner.mixed(3);
      // Thirty to a block, so that a short range has too many, and the cut falls within a block.
      for (let block = 0; block < 10; block++) await owner.mintInOneBlock(30);
      node.add(editingLogs((logs) => (strikesIf(logs.length > 256) ? logs.slice(0, 256) : logs)));
      await createPool();
      await expectWholeDespiteIt();
    },
  );

  test.runIf(IS_NODE_RUN).for<[string, RegExp, number]>([
    ['once', /^eth_getTransactionBy/, 1],
    ['by its hash, because it is old', /^eth_getTransactionByHash$/, Infinity],
    ['always', /^eth_getTransactionBy/, Infinity],
  ])("when a log's transaction is null %s", async ([, methods, times], context) => {
    const { node, owner, startLive, strikesIf, expectWholeDespiteIt } = await faultyStack(context);
    await startLive();
    node.add((request, usual) =>
      strikesIf(methods.test(request.method) && times-- > 0) ? resultOf(request, null) : usual(),
    );
    await owner.mixed(5);
    await expectWholeDespiteIt();
  });

  test.runIf(IS_NODE_RUN)("when a log's transaction hash is zero", async (context) => {
    const { node, owner, startLive, strikesIf, expectWholeDespiteIt } = await faultyStack(context);
    await startLive();
    const ofSystem = (log: Json) => (strikesIf(true), { ...log, transactionHash: ZeroHash });
    node.add(editingLogs((logs) => logs.map(ofSystem)));
    await owner.mixed(5);
    await expectWholeDespiteIt();
  });

  test.runIf(IS_NODE_RUN)(
    'when the node has forgotten its filters, and says so in other words',
    async (context) => {
      const { node, owner, startLive, strikesIf, expectWholeDespiteIt } =
        await faultyStack(context);
      await startLive();
      let queries = 0;
      node.add((request, usual) => {
        const isForgotten =
          /^eth_getFilter/.test(request.method) ||
          strikesIf(request.method === 'eth_getLogs' && queries++ < 3);
        return isForgotten ? refusalOf(request, 'resource does not exist') : usual();
      });
      await owner.mixed(5);
      await expectWholeDespiteIt();
    },
  );
});
