import { setTimeout as sleep } from 'node:timers/promises';
import type { JsonRpcProvider } from 'ethers';
import { SharedRequest } from '../../../src/plumbing/shared-request.js';
import { startBridge, type Bridge } from '../../../src/sandbox/bridge/bridge.js';
import { Stream } from './stream.js';
import { Topics } from './topics.js';

const POLL_MS = 20;

/** The sandbox's bridge, with streams that deliver as evmconnect's do. */
export async function startStreamingBridge(provider: JsonRpcProvider): Promise<Bridge> {
  const bridge = await startBridge(provider);
  const { store } = bridge;
  const topics = new Topics();
  bridge.sockets.on('connection', (socket) => topics.accept(socket));
  const head = new SharedRequest<number>();
  const nextHead = () => head.next(() => sleep(POLL_MS).then(() => provider.getBlockNumber()));

  const streams = new Map<string, Stream>();
  const timer = setInterval(() => {
    for (const id of store.streams.keys())
      if (!streams.has(id)) streams.set(id, new Stream(id, { store, provider, topics, nextHead }));
    for (const [id, stream] of streams) {
      const stored = store.streams.get(id);
      if (stored && !stored.suspended) stream.resume();
      else stream.suspend();
      if (!stored) streams.delete(id);
    }
  }, POLL_MS);

  const stop = () => {
    clearInterval(timer);
    for (const stream of streams.values()) stream.suspend();
    return bridge.stop();
  };
  return { ...bridge, stop };
}
