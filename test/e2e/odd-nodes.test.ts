// Nothing is lost, and nothing stands still in silence.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { Chain } from '../support/chain.js';
import { refusalOf, resultOf, Trickle } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { madeUpMint, madeUpPast } from '../support/made-up-past.js';
import {
  allowingBlocks,
  changing,
  editingLogs,
  firstTimes,
  hanging,
  on,
  rangeOf,
  refusing,
  syncedTo,
  withoutLogTimes,
} from '../support/node-faults.js';
import { Outsider } from '../support/outsider.js';
import { until } from '../support/wait.js';
import { afterTest } from './after-test.js';
import { behindNodes } from './on-nodes.js';

const DEEP = { anvilArgs: ['--number', '2000'] };

describe('core gets every transfer', { concurrent: true }, () => {
  test.for(['goes on', 'restarts'])(
    'if a pool is made while the node syncs anew, and the connector %s',
    async (what) => {
      const { chain, node, ns, owner, follow, restart, stall } = await behindNodes(DEEP);
      const logs = [madeUpMint()];
      node.add(
        madeUpPast(await chain.block(2000), {
          address: owner.address,
          logs,
          first: 900,
          count: 6,
          apart: 200,
        }),
      );
      await ns.poolOver(owner.address, 2);
      await until('the head', async () => (await ns.pools())[0].blocksBehind === 0);
      const mend = node.add(syncedTo(() => 1000));
      if (what === 'restarts') await restart('SIGTERM');
      const following = follow();
      await stall();
      mend();
      await following;
      await until('all six', () => ns.amountsMinted().length === 6);
      await until('the stall to end', async () => !(await ns.pools())[0].stalled);
    },
  );

  test.for(['null', 'an error'])(
    'if a height has no block, and the node says %s',
    async (answer) => {
      const { chain, node, ns, owner, follow } = await behindNodes();
      await follow();
      const gap = (await chain.head()) + 2;
      const before = () => chain.block(gap - 1);
      node.add(
        on(/getBlockByNumber/, async (call, usual) => {
          const { result: block } = await usual();
          if (Number(block?.number) === gap + 1)
            return resultOf(call, { ...block, parentHash: (await before()).hash });
          if (Number(block?.number) !== gap) return resultOf(call, block);
          if (call.params[0] === 'latest') return resultOf(call, await before());
          return answer === 'an error'
            ? refusalOf(call, 'requested epoch was a null round')
            : resultOf(call, null);
        }),
      );
      await owner.mint(1);
      await ns.mintOf(1);
      await chain.mine(1);
      await owner.mint(2);
      await ns.mintOf(2);
      node.add(allowingBlocks(1));
      await ns.publishedPool(owner.address, 0, 1, String(gap));
      await until("the next pool's history", () => ns.core.events.length === 3);
    },
  );

  test('if the node says null for no logs', async () => {
    const faults = [changing(/getLogs/, (logs) => (logs.length > 0 ? logs : null))];
    const { chain, ns, owner, follow } = await behindNodes({ faults });
    await follow();
    await chain.mine(1);
    await owner.mint(1);
    await ns.mintOf(1);
  });

  test('if an old log has a block hash that the node does not know', async () => {
    const { chain, node, ns, owner, follow } = await behindNodes({ faults: [withoutLogTimes] });
    const blocks = [];
    for (let amount = 1; amount <= 15; amount++) blocks.push(await owner.mint(amount));
    await chain.mine(40);
    const odd = blocks[6];
    const blockHash = `0x${'12'.repeat(32)}`;
    node.add(
      editingLogs((logs) =>
        logs.map((log) => (Number(log.blockNumber) === odd ? { ...log, blockHash } : log)),
      ),
    );
    await follow();
    expect(ns.amountsMinted()).toHaveLength(15);
  });

  test('with its data, if the node has forgotten old transactions and receipts by hash', async () => {
    const { chain, node, ns, owner, follow } = await behindNodes(DEEP);
    node.add(
      madeUpPast(await chain.block(2000), {
        address: owner.address,
        logs: Array(10).fill(madeUpMint('old')),
      }),
    );
    node.add(changing(/getTransactionByHash/, () => null));
    node.add(
      on(/getBlockReceipts/, (call) => refusalOf(call, 'the method does not exist', -32601)),
    );
    await follow();
    expect(ns.core.events.map(({ data }) => data.data)).toEqual(Array(10).fill('old'));
  });

  test('if one answer trickles, and never ends', async () => {
    const { node, ns, owner, follow } = await behindNodes();
    await follow();
    node.add(
      on(
        /getLogs/,
        firstTimes(1, () => Promise.reject(new Trickle())),
      ),
    );
    await owner.mint(1);
    await ns.mintOf(1);
  });

  test('if the process is killed again and again, long before it is through the empty blocks', async () => {
    const env = { FEED_QUIET_SECONDS: '30' };
    const { chain, node, ns, owner, restart } = await behindNodes({ ...DEEP, env });
    node.add(
      madeUpPast(await chain.block(2000), {
        address: owner.address,
        logs: [madeUpMint()],
        first: 1999,
      }),
    );
    node.add(allowingBlocks(10));
    // Each life gets so many blocks further than it began, and no more.
    let start: number | undefined;
    node.add((call, usual) => {
      const [from, to] = rangeOf(call);
      if (!(from < 2000)) return usual();
      start = Math.min(start ?? from, from);
      return to - from < 10 && from > start + 900 ? hanging(call, usual) : usual();
    });
    await ns.poolOver(owner.address, 1);
    for (let life = 0; life < 4 && ns.core.events.length === 0; life++) {
      // The kill is the input.
      await sleep(4000);
      if (ns.core.events.length === 0) await restart('SIGKILL', async () => (start = undefined));
    }
    expect(ns.amountsMinted()).toEqual([1]);
  });

  test('that was omitted once, if the process is killed more often than RECHECK_SECONDS', async () => {
    const { node, ns, owner, follow, restart } = await behindNodes({
      env: { RECHECK_SECONDS: '10' },
    });
    await follow();
    const mend = node.add(editingLogs((logs) => logs.slice(0, 1)));
    await owner.mintInOneBlock(2);
    const { id } = await ns.mintOf(10);
    await owner.mint(1);
    await owner.mint(2);
    await ns.mintOf(1);
    // Or the live cursor itself would read that block again.
    await sleep(1500);
    mend();
    const isRecovered = () =>
      ns.core.events.some(({ data }) => data.amount === '10' && data.id !== id);
    for (let life = 0; life < 8 && !isRecovered(); life++) {
      await restart('SIGKILL');
      // The kill is the input.
      await sleep(3500);
    }
    expect(isRecovered()).toBe(true);
  });
});

describe('a pool is shown as stalled, with the cause,', { concurrent: true }, () => {
  test.for(['goes on', 'restarts'])(
    'if the chain is reset to a lower block, and the connector %s',
    async (what) => {
      const { chain, ns, owner, follow, restart, stall, rpc } = await behindNodes();
      const snapshot = await rpc('evm_snapshot');
      await chain.mine(100);
      await follow();
      const reset = async () => void [await rpc('evm_revert', snapshot), await owner.mint(1)];
      await (what === 'restarts' ? restart('SIGTERM', reset) : reset());
      expect(await stall()).toMatch(
        /is at block \d, but the chain had reached 10\d: .* or the chain has been reset/,
      );
      expect(ns.core.events).toEqual([]);
    },
  );

  test('and so is its history, if the chain is reset while the connector is down', async () => {
    const { chain, connector, ns, owner, follow, restart, rpc } = await behindNodes();
    const snapshot = await rpc('evm_snapshot');
    await chain.mine(100);
    await follow();
    const reset = async () => void [await rpc('evm_revert', snapshot), await owner.mint(1)];
    await restart('SIGTERM', reset);
    const [{ poolLocator, poolData }] = await ns.pools();
    const pool = { namespace: ns.name, poolLocator, poolData };
    await connector.api.ok('POST', '/replaypool', { ...pool, fromBlock: '0' });
    await until('the replay to stall', async () =>
      (await ns.pools())[0].histories.some(({ state }: Json) => state === 'stalled'),
    );
    expect(ns.core.events).toEqual([]);
  });

  test('if RPC_URL is another chain with the same id', async () => {
    const { connector, node, ns, owner, restart, stall } = await behindNodes();
    const other = await Chain.start();
    afterTest(() => other.anvil.stop());
    const lookalike = await Outsider.deploy(other);
    expect(lookalike.address).toBe(owner.address);
    await lookalike.mint(99);
    await restart('SIGTERM', () => node.inFrontOf(other.anvil.url));
    await ns.poolOver(owner.address, 1);
    await connector.logged("RPC_URL is a node of another chain than evmconnect's");
    expect(await stall()).toContain('it is of another chain');
    expect(ns.core.events).toEqual([]);
  });

  test('if the node has no finalized block', async () => {
    const faults = [refusing(/getBlockByNumber/, (tag) => tag === 'finalized')];
    const { connector, ns, owner, stall } = await behindNodes({
      faults,
      env: { RPC_CONFIRMATIONS: 'finalized' },
    });
    await ns.poolOver(owner.address, 1);
    const cure =
      'the node has no "finalized" block: set RPC_CONFIRMATIONS to a number of blocks, which on QBFT and IBFT is 0';
    expect((await connector.logged('a node fails')).reason).toBe(cure);
    expect(await stall()).toContain(cure);
  });
});

test.concurrent(
  'a deep fork while the connector is down is reported, and its events arrive',
  async () => {
    const { chain, connector, ns, owner, follow, restart, rpc } = await behindNodes();
    await follow();
    const snapshot = await rpc('evm_snapshot');
    await chain.mine(1);
    const block = await owner.mint(1000);
    await ns.mintOf(1000);
    await until('the cursor', async () => (await ns.pools())[0].block === String(block));
    await restart('SIGTERM', async () => {
      await rpc('evm_revert', snapshot);
      await owner.mint(7);
      await chain.mine(1);
    });
    await ns.mintOf(7);
    expect(
      await connector.logged('the chain has forked deeper than RPC_CONFIRMATIONS'),
    ).toMatchObject({ toBlock: block });
    expect(await connector.metric('ff_event_forks_total')).toBe(1);
  },
);
