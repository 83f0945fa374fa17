import { withoutRetries, type Call } from '../../../blockchain/call.js';
import { OVERLAP } from '../../../blockchain/streams/margins.js';
import { blockNumber } from '../../../erc1155/values.js';
import { waitUntil } from '../../../plumbing/waiting.js';
import { randomTag } from '../../../store/record-codecs.js';
import { valueAt } from '../../../validation/json.js';
import { TemporaryStreams } from './temporary-streams.js';

/** Each block costs a call to the node, and few ask for more confirmations than the first. */
const DEPTHS = [32, OVERLAP];
const SILENCE_MS = 2000;

/**
 * evmconnect does not tell how many confirmations it requires, but a listener for blocks gets only
 * those that have them. Stopping too early gives a lower block, which is confirmed all the same.
 * @param quietMs how long the first block may take: evmconnect fetches all its confirmations first
 * @returns undefined if no block is confirmed, or if this evmconnect has no such listeners
 */
export async function lastConfirmedUpTo(
  head: number,
  temporary: TemporaryStreams,
  quietMs: number,
  call: Call,
): Promise<number | undefined> {
  for (const fromBlock of new Set(DEPTHS.map((depth) => Math.max(0, head - depth)))) {
    const spec = { name: `blocks|${randomTag()}`, type: 'blocks', fromBlock } as const;
    const own = await temporary.create(spec, withoutRetries(call)).catch(() => undefined);
    if (!own) continue;
    let last = -1;
    const pending = temporary.socket.open(own.stream, (batch) => {
      last = Number(blockNumber.parse(valueAt(batch.events.at(-1), 'blockNumber')) ?? last);
      batch.ack();
    });
    try {
      await temporary.resume(own.stream, call);
      pending.restartClock();
      const isSilent = (): boolean =>
        pending.silentMs >= Math.max(last < 0 ? quietMs : 0, SILENCE_MS);
      await waitUntil(() => last >= head || isSilent(), call);
    } finally {
      void temporary.remove(own.stream);
    }
    if (last >= 0) return Math.min(last, head);
  }
  return undefined;
}
