import { withoutRetries, type Call } from '../../../blockchain/call.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import { positionOf } from '../../../erc1155/position.js';
import { Pause } from '../../../plumbing/waiting.js';
import type { Page, Query } from '../../chain-reader.js';
import type { StreamSource } from './stream-source.js';

/** Gives the logs of `sources` in chain order, until they have all ended or, in a hurry, are idle. */
export async function* merge(
  sources: StreamSource[],
  { from, isHurried }: Query,
  lookMs: number,
  pause: Pause,
  call: Call,
): AsyncGenerator<Page> {
  call.signal.addEventListener('abort', () => pause.end());
  for (let before = ''; ;) {
    call.signal.throwIfAborted();
    const logs = takeInOrder(sources);
    if (logs.length === 0)
      await Promise.all(sources.map((one) => one.look(lookMs, withoutRetries(call))));
    const through = Math.max(from - 1, Math.min(...sources.map((one) => one.through)));
    const scanned = Math.max(through, Math.min(...sources.map((one) => one.scanned)));
    const stall = logs.length > 0 ? undefined : sources.find((one) => one.stall)?.stall;
    if (before !== (before = `${through} ${scanned}`) || logs.length > 0 || stall)
      yield { logs, through, scanned, stall };
    if (logs.length > 0 || sources.some((one) => one.hasNewBatch)) continue;
    if (sources.every((one) => one.hasEnded || (one.isIdle && isHurried?.()))) return;
    await pause.take(lookMs);
  }
}

function takeInOrder(sources: StreamSource[]): ChainLog[] {
  for (const source of sources) source.receive();
  const limit = sources.map(({ horizon }) => horizon).reduce((a, b) => (a < b ? a : b));
  const logs = sources.flatMap((source) => source.takeUpTo(limit));
  if (sources.length === 1) return logs;
  const placed = logs.map((log) => ({ log, position: positionOf(log) }));
  return placed.sort((a, b) => (a.position < b.position ? -1 : 1)).map(({ log }) => log);
}
