import { setTimeout as sleep } from 'node:timers/promises';
import { textAt } from '../../validation/json.js';
import type { Call } from '../call.js';
import type { Batch } from './pending-batch.js';
import { quietPeriodMs, type Stream } from './records.js';
import type { StreamApi } from './stream-api.js';
import type { StreamSocket } from './stream-socket.js';

const DRAIN_POLL_MS = 50;

/**
 * Deletes a stream's listeners, and its queued events. evmconnect never finishes suspending or
 * deleting a stream whose queue is full.
 * @param socket must be connected, or the wait lasts until `call` is aborted
 */
export async function drain(
  stream: Stream,

  api: StreamApi,
  socket: StreamSocket,
  call: Call,
): Promise<void> {
  const { signal } = call;
  const ids = (await api.listListeners(stream.id, call)).map(({ id }) => id);
  for (const id of ids) await api.deleteListener(id, call);
  signal.throwIfAborted();
  const deleted = new Set(ids);
  const sendersOf = ({ events }: Batch): string[] =>
    [...new Set(events.flatMap((one) => textAt(one, 'subId') ?? []))].filter(
      (id) => !deleted.has(id),
    );
  const pending = socket.open(stream, (batch) => {
    if (sendersOf(batch).length === 0) batch.ack();
  });
  pending.restartClock();
  while (pending.silentMs < quietPeriodMs(stream)) {
    const { held } = pending;
    // Another replica may have given it a listener since. That must be gone before it misses a batch.
    for (const id of held ? sendersOf(held) : []) {
      await api.deleteListener(id, call);
      deleted.add(id);
    }
    held?.ack();
    await sleep(DRAIN_POLL_MS, undefined, { signal });
  }
  socket.close(stream);
}
