import { hash } from 'node:crypto';
import type { RawLog } from '../../../node/answers.js';
import type { Digest } from '../../chain-reader.js';
import { upTo, type FoundLogs } from './log-queries.js';

const LOGS_PER_DIGEST = 500;

/** @param logs all of some blocks, in chain order */
export function digestsOf(logs: RawLog[]): Digest[] {
  const runs: RawLog[][] = [];
  for (const log of logs) {
    const run = runs.at(-1);
    if (run && (run.length < LOGS_PER_DIGEST || run.at(-1)?.blockNumber === log.blockNumber))
      run.push(log);
    else runs.push([log]);
  }
  const blockAt = (run: RawLog[], at: number): number => run.at(at)?.blockNumber ?? 0;
  return runs.map((run) => ({ from: blockAt(run, 0), to: blockAt(run, -1), hash: hashOf(run) }));
}

/** Leaves out the logs that a digest shows to be the same. One that is only begun is left to the next answer. */
export function withoutDigested(found: FoundLogs, from: number, digests: Digest[]): FoundLogs {
  let { logs, through } = found;
  for (const digest of digests.filter((one) => one.from >= from && one.from <= found.through)) {
    const covers = ({ blockNumber }: RawLog): boolean =>
      blockNumber >= digest.from && blockNumber <= digest.to;
    if (digest.to > through && digest.from > from) through = Math.min(through, digest.from - 1);
    else if (hashOf(logs.filter(covers)) === digest.hash) logs = logs.filter((log) => !covers(log));
  }
  return upTo({ ...found, logs }, through);
}

function hashOf(logs: RawLog[]): string {
  const ids = logs.map((log) => `${log.transactionHash} ${log.blockNumber} ${log.logIndex}`);
  return hash('sha256', ids.join(), 'base64');
}
