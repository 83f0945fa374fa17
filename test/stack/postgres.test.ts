// Core and evmconnect on Postgres, with a node and contracts that would stop a namespace.
import { toQuantity } from 'ethers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compile } from '../../solidity/compile.js';
import type { Artifact } from '../../src/sandbox/artifact.js';
import { ALICE, BOB, fixture } from '../support/chain.js';
import { calls, FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { HAS_POSTGRES } from '../support/postgres.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

const OVERDRAWN = `// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.20;
import {ERC1155} from "@openzeppelin/contracts/token/ERC1155/ERC1155.sol";
contract Overdrawn is ERC1155("") {
    function overdraw(address to) external {
        emit TransferSingle(msg.sender, msg.sender, to, 1, type(uint256).max);
        emit TransferSingle(msg.sender, msg.sender, to, 1, type(uint256).max);
    }
}`;

describe('on Postgres', () => {
  if (!HAS_POSTGRES) {
    test.skip('needs POSTGRES_BIN');
    return;
  }

  const stack = new Stack();
  const node = new FussyNode();
  let coins: Json;

  beforeAll(async () => {
    await stack.start({ onPostgres: true, evmconnect: { node } });
    coins = await stack.confirm('pools', { name: 'coins', type: 'fungible' });
  });

  afterAll(() => stack.stop());

  /** Without `confirm`, which would wait for longer than a test. */
  async function mint(pool: Json, fields: object = {}) {
    const request = { pool: pool.name, amount: '1', ...fields };
    const { localId } = await stack.core.api.ok('POST', '/tokens/mint', request);
    const find = async () => (await stack.list('/tokens/transfers', { localid: localId }))[0];
    return () => until(`a mint of ${pool.name}`, find, 60_000);
  }

  async function expectToWork(pool: Json) {
    const arrival = await mint(pool);
    await arrival();
    const { core, chain } = await stack.ledgers(pool);
    expect(core).toEqual(chain);
  }

  /** A new process has yet to ask the node about the contract, which has its base. */
  async function refuseActivations(times?: number) {
    const time = new Date().toISOString();
    await stack.connector.restart('SIGTERM');
    await stack.connector.logged('the settings have been checked', (line) => line.time > time);
    const isProbe = calls('eth_call', 'supportsInterface(bytes4)');
    return node.refuse(isProbe, 'rate limit exceeded', times);
  }

  test('a URI that the node refuses, or that Postgres would, stops no pool', async () => {
    const art = await stack.confirm('pools', { name: 'art', type: 'nonfungible' });
    const words = 'call returned result of length 110080 exceeding limit 100000';
    node.refuse(calls('eth_call', 'uri(uint256)', '01'), words);
    const uris = ['ipfs://refused', 'x'.repeat(2000), 'nul\0', 'ipfs://fine'];
    const arrivals = [];
    for (const uri of uris) arrivals.push(await mint(art, { uri }));
    const transfers = await Promise.all(arrivals.map((arrival) => arrival()));
    expect(transfers.map(({ uri }) => uri)).toEqual([undefined, undefined, undefined, uris[3]]);
    await expectToWork(coins);
  });

  test('a pool is activated although one call fails', async () => {
    await refuseActivations(1);
    const pool = await stack.confirm('pools', { name: 'limited', type: 'fungible' });
    await expectToWork(pool);
    await stack.connector.logged('failed; trying until it works', ({ poolData }) => poolData);
  });

  test('a pool whose activation outlasts the answer works, and can be deleted', async () => {
    const mend = await refuseActivations();
    await stack.core.api.ok('POST', '/tokens/pools', { name: 'slow', type: 'fungible' });
    const pool = await until(
      'core to give up waiting',
      async () => (await stack.list('/tokens/pools', { name: 'slow', active: 'true' }))[0],
      60_000,
    ).finally(mend);
    await expectToWork(pool);
    await stack.core.api.ok('DELETE', '/tokens/pools/slow');
    expect(await stack.listenersOf(pool)).toEqual([]);
  });

  test('a failed estimate is a refusal', async () => {
    const request = { poolLocator: coins.locator, signer: ALICE, to: BOB, amount: '1' };
    for (const words of ['VM execution error.', 'EVM error InvalidFEOpcode']) {
      const mend = node.refuse(({ method }) => method === 'eth_estimateGas', words);
      const { body } = await stack.connector.api.post('/mint', request).finally(mend);
      expect(body).toMatchObject({ statusCode: 400, message: expect.stringContaining(words) });
    }
  });

  test('a pool of FireFly 1.2 has one record under either locator, and then none', async () => {
    const artifact = fixture('FirstSample');
    const address = await stack.chain.deploy(artifact);
    const contract = await stack.chain.contract(address, artifact);
    const { blockNumber } = await (await contract.create(true, '0x')).wait();
    const id = String(1n << 128n);
    const config = { address, startId: id, endId: id };
    const pool = await stack.confirm('pools', { name: 'old', type: 'fungible', config });
    const ref = { namespace: 'default', poolLocator: pool.locator, poolData: `default|${pool.id}` };
    await stack.connector.api.ok('POST', '/deactivatepool', ref);

    // The row as core's migrations leave one of 1.2.
    const update = `UPDATE tokenpool SET plugin_data = namespace, locator =`;
    // The other connector has core replace its locator, once it announces the pool's creation again.
    const hex = toQuantity(id);
    for (const ids of ['id=F1', `type=fungible&startId=${hex}&endId=${hex}`]) {
      const locator = `address=${address}&${ids}&block=${blockNumber}`;
      await stack.postgres?.execute('FIREFLY', `${update} '${locator}' WHERE name = 'old'`);
      await stack.core.restart('SIGTERM');
      await expectToWork({ ...pool, locator });
    }
    expect(await stack.listenersOf(pool)).toHaveLength(1);
    await stack.core.api.ok('DELETE', '/tokens/pools/old');
    expect(await stack.listenersOf(pool)).toEqual([]);
  });

  test('a batch that core cannot store is logged, and deleting its pool frees the rest', async () => {
    const artifact = compile({ 'Overdrawn.sol': OVERDRAWN }).Overdrawn as Artifact;
    const config = { address: await stack.chain.deploy(artifact), startId: '1', endId: '1' };
    const pool = await stack.confirm('pools', { name: 'overdrawn', type: 'fungible', config });
    const { hash } = await (await stack.chain.contract(config.address, artifact)).overdraw(BOB);
    const age = () => stack.connector.metric('ff_event_oldest_unacked_batch_age_seconds');
    await until('core to be stuck', async () => Number(await age()) > 3);
    // With its receipt to read, core stops answering pings, and then drops its connection.
    const arrival = await mint(coins);

    const isOverdue = ({ msg, transactions }: Json) =>
      msg === 'a batch is still unacked, and holds up its namespace' && transactions.includes(hash);
    const line = await until('the warning', () => stack.connector.logs().find(isOverdue), 90_000);
    expect(line).toMatchObject({
      level: 'warn',
      namespace: 'default',
      waitingFor: "core's ack",
      pools: [`default|${pool.id} ${pool.locator}`],
    });

    await stack.core.api.ok('DELETE', '/tokens/pools/overdrawn');
    await arrival();
    await expectToWork(coins);
    const isSettled = async () =>
      (await stack.list('/operations', { status: 'Pending' })).length === 0;
    await until('the receipts', isSettled);
  });
});
