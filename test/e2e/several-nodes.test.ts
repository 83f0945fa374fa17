import { describe, expect, test } from 'vitest';
import { Chain } from '../support/chain.js';
import { Connector } from '../support/connector.js';
import { FussyNode, refusalOf, type Fault } from '../support/fussy-node.js';
import { away, editingLogs, hanging, refusing, syncedTo } from '../support/node-faults.js';
import { Outsider } from '../support/outsider.js';
import type { Env } from '../support/program.js';
import { until } from '../support/wait.js';
import { afterTest } from './after-test.js';
import { behindNodes, hostOf } from './on-nodes.js';

const twoNodes = (env: Env = {}) => behindNodes({ count: 2, env });

function stateOf(connector: Connector, node: FussyNode, state: string) {
  const series = `ff_node_state{node="${hostOf(node)}",state="${state}"}`;
  return until(series, () => connector.metric(series), 60_000);
}

/** @returns how many answers with logs it has given since */
function countAnswers(node: FussyNode) {
  let answers = 0;
  node.add(editingLogs((logs) => (answers++, logs)));
  return () => answers;
}

describe('with two nodes', { concurrent: true }, () => {
  test.for<[string, (head: number) => Fault, string]>([
    ['goes away', () => away, 'failing'],
    ['hangs', () => hanging, 'failing'],
    ['refuses every call', () => refusing(/./), 'failing'],
    ['refuses only its logs', () => refusing(/getLogs/), 'failing'],
    ['has stopped syncing', (head) => syncedTo(() => head), 'behind'],
    ['syncs anew', () => syncedTo(() => 1), 'behind'],
  ])('the second takes over when the first %s, until that is well', async ([, fault, state]) => {
    const { chain, connector, nodes, ns, owner, follow } = await twoNodes();
    await follow();
    const mend = nodes[0].add(fault(await chain.head()));
    await owner.mint(1);
    await ns.mintOf(1);
    await stateOf(connector, nodes[0], state);
    expect(await connector.metric(`ff_node_head_block{node="${hostOf(nodes[1])}"}`)).toBe(
      await chain.head(),
    );
    expect(await ns.pools()).toMatchObject([{ stalled: false }]);

    mend();
    await stateOf(connector, nodes[0], 'well');
    const answers = countAnswers(nodes[0]);
    await owner.mint(2);
    await ns.mintOf(2);
    expect(answers()).toBeGreaterThan(0);
  });

  test("the second serves also while evmconnect's own node is away, and after a restart", async () => {
    const { world, nodes, ns, owner, follow, restart } = await twoNodes();
    await follow();
    await restart('SIGTERM', async () => {
      nodes[0].add(away);
      world.cutFromChain();
    });
    await owner.mint(1);
    await ns.mintOf(1);
  });

  test('each gets its own headers, and they are shown nowhere', async () => {
    const RPC_HEADERS = '[{},{"Authorization":"Bearer s3cr3tT0ken"}]';
    const { connector, nodes, follow } = await twoNodes({ RPC_HEADERS });
    await follow();
    expect(nodes.map(({ headers }) => headers.authorization)).toEqual([
      undefined,
      'Bearer s3cr3tT0ken',
    ]);
    nodes[1].add((call) => refusalOf(call, 'the token s3cr3tT0ken has expired'));
    const { reason } = await connector.logged('a node fails');
    expect(reason).toContain('the token *** has expired');
    const { nodes: shown } = await connector.root.ok('GET', '/status.json');
    expect(shown).toMatchObject(
      ['well', 'failing'].map((state, at) => ({ state, name: hostOf(nodes[at] as FussyNode) })),
    );
    expect(JSON.stringify([shown, connector.output])).not.toContain('s3cr3t');
  });

  test.for([0, 1])(
    'a recheck asks the other for a log that node %i always omits',
    async (omitting) => {
      const { connector, nodes, ns, owner, follow } = await twoNodes({ RECHECK_SECONDS: '12' });
      nodes[omitting]?.add(
        editingLogs((logs) => logs.filter(({ logIndex }) => Number(logIndex) === 0)),
      );
      const mend = nodes[1 - omitting]?.add(away);
      await owner.mintInOneBlock(2);
      await follow();
      await owner.mintInOneBlock(2);
      await until('the first reading', () => ns.amountsMinted().length >= 2);
      mend?.();
      await until('the rest', () => ns.amountsMinted().length === 4);
      await connector.logged('a recheck found events that the first reading had missed');
    },
  );

  test('one of another chain is left out and named, even if it is the first and the longer', async () => {
    const { chain, connector, nodes, ns, owner, follow, restart } = await twoNodes();
    const other = await Chain.start();
    afterTest(() => other.anvil.stop());
    await (await Outsider.deploy(other)).mint(99);
    await other.mine(50);
    await restart('SIGTERM', () => nodes[0].inFrontOf(other.anvil.url));
    await follow();
    await owner.mint(1);
    await ns.mintOf(1);
    expect(ns.amountsMinted()).toEqual([1]);
    await stateOf(connector, nodes[0], 'other_chain');
    await connector.logged(
      "RPC_URL is a node of another chain than evmconnect's",
      ({ node }) => node === hostOf(nodes[0]),
    );
    expect(await ns.pools()).toMatchObject([{ block: String(await chain.head()) }]);
  });

  test('one that numbers logs by transaction gives no ids in the first recheck after a restart', async () => {
    const { connector, nodes, ns, owner, follow, restart } = await twoNodes({
      RECHECK_SECONDS: '8',
    });
    await follow();
    const mend = nodes[1].add(away);
    nodes[1].add(editingLogs((logs) => logs.map((log) => ({ ...log, logIndex: '0x0' }))));
    const block = await owner.mintInOneBlock(2).then(() => owner.mint(1));
    const given = () => ns.core.events.map(({ data }) => data.id);
    await until('the cursor', async () => (await ns.pools())[0].block === String(block));
    const before = given();
    await restart('SIGTERM', async () => mend());
    await connector.logged(
      'a node numbers logs differently, and is left out',
      ({ node }) => node === hostOf(nodes[1]),
    );
    expect(given().filter((id) => !before.includes(id))).toEqual([]);
  });

  test.for(['in a recheck', 'when the first is away'])(
    'one that numbers logs by transaction gives no ids %s, and is named',
    async (when) => {
      const { connector, nodes, ns, owner, follow, stall } = await twoNodes({
        RECHECK_SECONDS: when === 'in a recheck' ? '2' : '0',
      });
      nodes[1].add(editingLogs((logs) => logs.map((log) => ({ ...log, logIndex: '0x0' }))));
      await follow();
      await owner.mintInOneBlock(2);
      await owner.mint(1);
      await ns.mintOf(1);
      const mend = when === 'in a recheck' ? undefined : nodes[0].add(away);
      await owner.mintInOneBlock(2);
      await connector.logged(
        'a node numbers logs differently, and is left out',
        ({ node }) => node === hostOf(nodes[1]),
      );
      await stateOf(connector, nodes[1], 'other_numbering');
      if (mend) expect(await stall()).toContain('core would count it twice');
      mend?.();
      await owner.mint(2);
      await ns.mintOf(2);
      expect(ns.amountsMinted()).toEqual([10, 10, 1, 10, 10, 2]);
    },
  );
});
