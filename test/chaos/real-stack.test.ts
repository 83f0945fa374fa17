import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Chain } from '../support/chain.js';
import { HOLDERS, operations, randomFrom, runChaos, SEED } from '../support/chaos.js';
import { Connector } from '../support/connector.js';
import { FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { away, syncedTo } from '../support/node-faults.js';
import { Outsider } from '../support/outsider.js';
import type { Program } from '../support/program.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack, Stack } from '../support/stack.js';
import type { TcpProxy } from '../support/tcp-proxy.js';
import { makeUnreliable } from '../support/unreliable-node.js';
import { until } from '../support/wait.js';

requireStack();

const ROUTES = { mint: 'mint', transfer: 'transfers', burn: 'burn', approval: 'approvals' };
const OPERATIONS = Number(process.env.CHAOS_OPERATIONS ?? 1500);
const FAULTS = Math.ceil(OPERATIONS * 0.015);
const OPERATIONS_PER_POOL_CHANGE = 50;

/**
 * Stopped between sending a transaction and storing its hash, evmconnect never finds it again. The
 * chain does not always prove its outcome, so this takes the precaution of docs/reliability.md.
 */
async function restartEvmconnect({ upstream, proxies: [inFront] }: Stack) {
  inFront?.close();
  const unsent = async () =>
    (await upstream.api.ok('GET', '/transactions?pending=true')).some(
      (one: Json) => !one.transactionHash,
    );
  await until('its sends to finish', async () => !(await unsent()) && !(await unsent()), 180_000);
  await upstream.restart('SIGTERM');
  await inFront?.reopen();
}

/** Core shuts itself down if its socket closes just as it acks: see docs/reliability.md. */
async function restartIfShutDown(core: Program) {
  if (core.isRunning) return;
  const { output } = core;
  expect(await core.exitCode(), `core has crashed:\n${output.slice(-3000)}`).toBe(0);
  const reason = output.split('\n').findLast((line) => line.includes('Terminating server!'));
  console.log(`core shut itself down: ${reason}`);
  expect(reason).toContain('Websocket closing');
  await core.start();
}

/** A second replica, behind the address that core has for the first. */
async function twoReplicas({ connector, proxies }: Stack) {
  const settings = { ...connector.env };
  delete settings.PORT;
  const replicas = [connector, await Connector.start(settings)];
  onTestFinished(() => replicas[1]?.dispose());
  const down = new Set<Program>();
  (proxies[1] as TcpProxy).targets = () => {
    const up = replicas.filter((replica) => !down.has(replica));
    return (up.length > 0 ? up : replicas).map(({ root }) => root.url);
  };
  async function restart(replica: Connector, signal?: NodeJS.Signals) {
    down.add(replica);
    await replica.restart(signal);
    down.delete(replica);
  }
  return { replicas, restart };
}

/** Pools over the ids of a contract that keeps changing. A fault may break any of these requests. */
function poolChanges(stack: Stack, owner: Outsider) {
  const random = randomFrom(SEED + 2);
  let made = 0;
  return async () => {
    const { api } = stack.core;
    const pools: Json[] = await api.ok('GET', '/tokens/pools');
    const passing = pools.filter(({ name }) => name.startsWith('passing'));
    if (passing.length > 3 && random.below(2) === 0) {
      await api.call('DELETE', `/tokens/pools/${random.pick(passing).id}`);
      return;
    }
    // Each has a first id of its own, or core would take their approvals for the same ones.
    const config = owner.config(++made, { endId: String(random.pick(owner.ids)) });
    const request = { name: `passing${made}`, type: 'nonfungible', config };
    await api.ok('POST', '/tokens/pools', request);
  };
}

/** It is away for half a minute, and then takes two to come back from the first block to the head. */
async function syncAnew(node: FussyNode, chain: Chain) {
  const bringBack = node.add(away);
  await sleep(30_000);
  const startedAt = Date.now();
  const end = node.add(
    syncedTo((head) => Math.floor(head * Math.min(1, (Date.now() - startedAt) / 120_000))),
  );
  bringBack();
  await sleep(120_000);
  end();
  console.log(`the first node has synced anew, up to block ${await chain.head()}`);
}

const RUNS: [confirmations: number, node: 'sound' | 'unreliable'][] = [
  [0, 'sound'],
  [2, 'sound'],
];
if (IS_NODE_RUN) RUNS.push([20, 'unreliable']);

test.for(RUNS)(
  'with %i confirmations and nodes that are %s, core ends up with the ledger of the chain, and every operation with an outcome',
  async ([confirmations, kind]) => {
    const node = kind === 'sound' ? undefined : new FussyNode();
    const readerNodes = node && [new FussyNode(), new FussyNode()];
    // A lagging node needs the recheck, and so do streams after a leap. Elsewhere it would hide a loss.
    const needsRecheck = node || (confirmations > 0 && !IS_NODE_RUN);
    const stack = await new Stack().start({
      proxied: true,
      env: { RECHECK_SECONDS: needsRecheck ? '30' : '0' },
      evmconnect: { confirmations, node },
      readerNodes,
      // evmconnect has 100 transactions in flight, so the time to confirm them sets the pace.
      blockMs: confirmations > 2 ? 100 : 250,
    });
    onTestFinished(() => stack.stop());
    const { chain, core, upstream, proxies } = stack;
    const { replicas, restart } = await twoReplicas(stack);
    const owner = await Outsider.deploy(chain);
    owner.ids = [1000, 1001];
    const pools: Json[] = [];
    for (const [position, type] of ['fungible', 'fungible', 'nonfungible'].entries()) {
      pools.push(await stack.confirm('pools', { name: `pool${position}`, type }));
    }
    await stack.confirm('pools', { name: 'outside', type: 'fungible', config: owner.config(1000) });
    const batch = HOLDERS.map((to) => ({ to, amount: '100000' }));
    for (const { name } of pools.slice(0, 2))
      await stack.confirm('mint', { pool: name, amount: '1', config: { batch } });

    // With a block for each transaction, every one of evmconnect's polls would be a leap.
    await chain.anvil.provider.send('evm_setAutomine', [false]);
    const faults = node && readerNodes && makeUnreliable(node, readerNodes, confirmations);
    let resync: Promise<void> | undefined;

    let outside = Promise.resolve();
    const actOutside = (blocks: number) => (outside = outside.then(() => owner.mixed(blocks)));
    async function stopForAMinute(...programs: Program[]) {
      for (const program of programs) await program.stop();
      await Promise.all([actOutside(120), sleep(65_000)]);
      for (const program of programs) await program.start();
    }
    const accepted = new Set<string>();
    const next = operations(pools.map(({ locator }) => locator));

    const changePools = poolChanges(stack, owner);
    const random = randomFrom(SEED + 3);
    await runChaos({
      operations: OPERATIONS,
      faults: FAULTS,
      async submit() {
        const { kind, pool, signer, fields } = next();
        const request = { pool: pools[pool].name, key: signer, ...fields };
        const { status, body } = await core.api.post(`/tokens/${ROUTES[kind]}`, request);
        if (status !== 202) return false;
        accepted.add(body.tx.id);
        if (readerNodes?.[0] && accepted.size > OPERATIONS / 10)
          resync ??= syncAnew(readerNodes[0], chain);
        if (accepted.size % 25 === 0) void actOutside(1);
        if (accepted.size % OPERATIONS_PER_POOL_CHANGE === 0) changePools().catch(() => undefined);
        return true;
      },
      injectors: {
        'a replica killed': () => restart(random.pick(replicas)),
        'a replica stopped': () => restart(random.pick(replicas), 'SIGTERM'),
        'both replicas killed': () => Promise.all(replicas.map((one) => restart(one))),
        'evmconnect restarted': () => restartEvmconnect(stack),
        'core killed': () => core.restart(),
        'upstream sockets cut': () => proxies[0]?.cut(),
        "core's sockets cut": () => proxies[1]?.cut(),
      },
      outages: {
        'core away for over a minute': () => stopForAMinute(core),
        'both replicas away for over a minute': () => stopForAMinute(...replicas),
      },
      supervise: () => restartIfShutDown(core),
    });
    await Promise.all([outside, resync]);
    if (faults) {
      console.log("the node's faults", faults);
      expect.soft(Object.values(faults)).not.toContain(0);
    }
    const inactive = () => stack.list('/tokens/pools', { active: 'false' });
    await until(
      'every pool to be active',
      async () => (await inactive()).length === 0,
      60_000,
    ).catch(() => false);
    expect.soft(await inactive()).toEqual([]);

    const open = async () =>
      (await stack.unfinishedOperations()).filter(
        ({ status, tx }) => status === 'Pending' || (accepted.has(tx) && status !== 'Failed'),
      );
    await until('the receipts', async () => (await open()).length === 0, 180_000, 2000).catch(
      () => undefined,
    );
    expect.soft(await open()).toEqual([]);

    // One that core gave up on, because the connector died before answering, may have been mined too.
    const transactions: Json[] = await upstream.api.ok('GET', '/transactions');
    const inCore = new Map(
      (await stack.list('/operations')).map(({ id, status }) => [`default:${id}`, status]),
    );
    expect.soft(transactions.filter(({ id, status }) => inCore.get(id) !== status)).toEqual([]);

    for (const pool of await stack.list('/tokens/pools')) {
      const ledgers = await stack.ledgers(pool, 180_000);
      console.log(
        `${pool.name}: ${ledgers.core.transfers.length} of ${ledgers.chain.transfers.length} transfers`,
      );
      expect.soft(ledgers.core, pool.name).toEqual(ledgers.chain);
    }
    await stack.ended('backfills');
    for (const replica of replicas) {
      expect.soft(replica.output).not.toContain('the chain has forked deeper');
      if (!needsRecheck) continue;
      // Or the streams of rechecks would keep coming.
      replica.env.RECHECK_SECONDS = '0';
      await restart(replica, 'SIGTERM');
    }
    await stack.ended('history streams');
    if (IS_NODE_RUN) expect(await stack.runningStreams()).toEqual([]);
  },
);
