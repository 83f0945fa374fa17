import { randomUUID } from 'node:crypto';
import { WebSocket } from 'ws';
import { EVENTS, POOL_LABELS, type Label } from '../../src/erc1155/contract-abi.js';
import type { Json } from '../support/http.js';
import { until } from '../support/wait.js';
import type { World } from './on-chain.js';

/** A namespace with one pool, as firefly-tokens-erc1155 keeps it in the blockchain connector. */
export class EarlierConnector {
  readonly poolLocator: string;
  readonly poolData: string;

  private constructor(
    private readonly world: World,
    readonly name: string,
    private readonly stream: Json,
    private readonly address: string,
    private readonly block: number,
  ) {
    this.poolLocator = `address=${address}&type=fungible&startId=1&endId=1&block=${block}`;
    this.poolData = `${name}|1`;
  }

  /** The pool begins at the head, and has no listeners yet. */
  static async create(world: World, address: string, { suspended = false } = {}) {
    const name = `ns-${randomUUID().slice(0, 8)}`;
    const stream = await world.upstream.ok('POST', '/eventstreams', {
      ...{ name: `token/${name}`, type: 'websocket', errorHandling: 'block', suspended },
      ...{ batchSize: 50, batchTimeoutMS: 10, retryTimeout: '0s', blockedRetryDelay: '100ms' },
    });
    return new EarlierConnector(world, name, stream, address, await world.chain.head());
  }

  async addListeners(
    labels: Label[] = POOL_LABELS,
    poolLocator = this.poolLocator,
    fromBlock = String(this.block),
  ) {
    const { world, address, poolData, stream } = this;
    for (const label of labels) {
      await world.upstream.ok('POST', '/subscriptions', {
        name: `fft:${address}:${poolLocator}:${label}:${encodeURIComponent(poolData)}`,
        ...{ stream: stream.id, address, event: EVENTS[label], fromBlock },
      });
    }
  }
}

/** Acks a stream's batches, as an earlier connector would, up to the one with a mint of `amount`. */
export async function readUpTo({ upstream }: World, topic: string, amount: number) {
  const socket = new WebSocket(`${upstream.url.replace('http', 'ws')}/ws`);
  const logs: Json[] = [];
  const hasIt = () => logs.some(({ data }) => data.value === String(amount));
  socket.on('open', () => socket.send(JSON.stringify({ type: 'listen', topic })));
  socket.on('message', (bytes) => {
    if (hasIt()) return;
    const { batchNumber, events } = JSON.parse(String(bytes));
    logs.push(...events);
    socket.send(JSON.stringify({ type: 'ack', topic, batchNumber }));
  });
  await until(`the mint of ${amount}`, hasIt).finally(() => socket.close());
  await until('the socket to close', () => socket.readyState === WebSocket.CLOSED);
  return logs;
}
