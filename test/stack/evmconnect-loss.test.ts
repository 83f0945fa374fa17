import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { EVENTS } from '../../src/erc1155/contract-abi.js';
import { BOB, Chain, fixture, OUTSIDER } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { requireVariables } from '../support/program.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { startEvmconnect } from '../support/real-programs.js';
import { until } from '../support/wait.js';

requireVariables('EVMCONNECT_BIN');

beforeEach(({ skip }) => skip(IS_NODE_RUN, 'uses no reader'));

const DEFAULT_MARGIN = 50;

async function setUp(events: { checkpointBlockGap?: number }) {
  const { checkpointBlockGap: margin = DEFAULT_MARGIN } = events;
  const chain = await Chain.start();
  await chain.mine(margin);
  const evmconnect = await startEvmconnect(chain.anvil.url, { events });
  onTestFinished(async () => {
    await evmconnect.dispose();
    await chain.anvil.stop();
  });
  const address = await chain.deploy(fixture('OpenZeppelinLike'));
  const contract = await chain.contract(address, fixture('OpenZeppelinLike'));
  const mine = async (transaction: Promise<Json>) => (await transaction).wait();

  return {
    evmconnect,
    address,
    mintOne: () => mine(contract.mint(OUTSIDER, 1, 1, '0x')),
    mintBatch: (amount: number) => mine(contract.mintBatch(BOB, [1, 1], [amount, amount], '0x')),
    /** Lets 60 blocks pass, and evmconnect scan them, while a batch waits for its ack. */
    async fallBehind(stream: string) {
      await chain.mine(60);
      const head = await chain.head();
      const [{ id }] = await evmconnect.api.ok('GET', `/eventstreams/${stream}/listeners`);
      const scanned = async () =>
        (await evmconnect.api.ok('GET', `/subscriptions/${id}`)).checkpoint.block;
      await until('the scan', async () => (await scanned()) >= head - margin);
    },
  };
}

// With a version that has the fix, the first case fails: then docs/going-back.md is out of date.
test.for([
  ['drops an event with its default margin', {}, ['2']],
  ['keeps it with a wider one', { checkpointBlockGap: 200 }, ['1', '2']],
] as const)(
  'after a late ack, with no token connector at all, evmconnect %s',
  async ([, events, delivered]) => {
    const { evmconnect, address, mintOne, mintBatch, fallBehind } = await setUp(events);
    const { id: stream } = await evmconnect.api.ok('POST', '/eventstreams', {
      name: 's',
      batchTimeout: '10ms',
    });
    for (const event of [EVENTS.TransferSingle, EVENTS.TransferBatch]) {
      await evmconnect.api.ok('POST', '/subscriptions', { stream, address, event, fromBlock: '0' });
    }
    const batches: Json[] = [];
    const socket = new WebSocket(`${evmconnect.api.url.replace('http', 'ws')}/ws`);
    socket.on('error', () => undefined);
    socket.on('open', () => socket.send(JSON.stringify({ type: 'listen', topic: 's' })));
    const ack = ({ batchNumber }: Json) =>
      socket.send(JSON.stringify({ type: 'ack', topic: 's', batchNumber }));
    socket.on(
      'message',
      (bytes) => batches.push(JSON.parse(String(bytes))) > 1 && ack(batches.at(-1)),
    );

    await mintOne();
    await until('the first batch', () => batches.length);
    await mintBatch(1);
    await fallBehind(stream);
    ack(batches[0]);
    await mintBatch(2);
    const amounts = () =>
      batches.flatMap(({ events }) => events.flatMap(({ data }: Json) => data.values?.[0] ?? []));
    await until('the later event', () => amounts().includes('2'));
    expect(amounts()).toEqual(delivered);
  },
);
