import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../call.js';
import { quietPeriodMs, type Stream } from './records.js';
import type { StreamApi } from './stream-api.js';
import type { StreamSocket } from './stream-socket.js';

const DRAIN_POLL_MS = 50;

/**
 * Deletes a stream's listeners, and its queued events. evmconnect never finishes suspending or
 * deleting a stream whose queue is full.
 * @param listenerIds its listeners, if they are known: on LevelDB, a listing reads all there are
 * @param signal ends the wait for that, which needs `socket` to be connected
 */
export async function drain(
  stream: Stream,
  listenerIds: string[] | undefined,
  api: StreamApi,
  socket: StreamSocket,
  call: Call,
  signal: AbortSignal,
): Promise<void> {
  const ids = listenerIds ?? (await api.listListeners(stream.id, call)).map(({ id }) => id);
  for (const id of ids) await api.deleteListener(id, call);
  signal.throwIfAborted();
  const pending = socket.open(stream, (batch) => batch.ack());
  pending.held?.ack();
  pending.restartClock();
  while (pending.silentMs < quietPeriodMs(stream))
    await sleep(DRAIN_POLL_MS, undefined, { signal });
  socket.close(stream);
}
