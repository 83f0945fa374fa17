import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../call.js';
import { quietPeriodMs, type Stream } from './records.js';
import type { StreamApi } from './stream-api.js';
import type { Switchboard } from './switchboard.js';

const DRAIN_POLL_MS = 50;

/**
 * Deletes a stream of one listener, and its queued events. evmconnect never finishes deleting a
 * stream whose queue is full, so it is emptied first.
 * @param signal ends the wait for that, which needs `board` to be connected
 */
export async function dismantle(
  stream: Stream,
  api: StreamApi,
  board: Switchboard,
  call: Call,
  signal: AbortSignal,
): Promise<void> {
  for (const { id } of await api.listListeners(stream.id, call, 1)) {
    await api.deleteListener(id, call);
  }
  signal.throwIfAborted();
  const inbox = board.open(stream, (batch) => batch.ack());
  inbox.held?.ack();
  inbox.restartClock();
  while (inbox.silentMs < quietPeriodMs(stream)) await sleep(DRAIN_POLL_MS, undefined, { signal });
  board.close(stream);
  await api.deleteStream(stream.id, call);
}
