import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../call.js';
import { quietPeriodMs, type Stream } from './records.js';
import type { StreamApi } from './stream-api.js';
import type { StreamSocket } from './stream-socket.js';

const DRAIN_POLL_MS = 50;

/**
 * Deletes a stream of one listener, and its queued events. evmconnect never finishes deleting a
 * stream whose queue is full, so it is emptied first.
 * @param signal ends the wait for that, which needs `socket` to be connected
 */
export async function drainAndDelete(
  stream: Stream,
  api: StreamApi,
  socket: StreamSocket,
  call: Call,
  signal: AbortSignal,
): Promise<void> {
  for (const { id } of await api.listListeners(stream.id, call, 1)) {
    await api.deleteListener(id, call);
  }
  signal.throwIfAborted();
  const pending = socket.open(stream, (batch) => batch.ack());
  pending.held?.ack();
  pending.restartClock();
  while (pending.silentMs < quietPeriodMs(stream))
    await sleep(DRAIN_POLL_MS, undefined, { signal });
  socket.close(stream);
  await api.deleteStream(stream.id, call);
}
