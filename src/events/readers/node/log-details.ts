import type { ChainLog } from '../../../erc1155/decode-log.js';
import type { RawLog } from '../../../node/answers.js';
import { Node } from '../../../node/node.js';
import { Nodes } from '../../../node/nodes.js';
import type { Priority } from '../../../node/rpc-client.js';
import { groupBy } from '../../../plumbing/group-by.js';
import { formatTimestamp } from './decode.js';

export interface LogWithRaw {
  raw: RawLog;
  log: ChainLog;
}

/** How many of the first logs have their details, and what those take. */
type Detailed = Record<'count' | 'bytes', number>;

/** Gives logs their `timestamp` and `callData`. */
export class LogDetails {
  constructor(
    private readonly nodes: Nodes,
    private readonly callDataIn: (input: string) => string | undefined,
  ) {}

  /**
   * Anyone writes `data`, at any size, so only the first logs may get theirs.
   * @param room in bytes; the first log gets its details whatever they take
   */
  async addTo(logs: LogWithRaw[], room: number, priority: Priority): Promise<Detailed> {
    let [count, bytes] = [logs.length, 0];
    // What is left in these is all that a retry, or the next node, asks for.
    const undated = logs.filter(({ log }) => !log.timestamp);
    const blocks = groupBy(undated, ({ raw }) => raw.blockNumber);
    const transactions = groupBy(logs, ({ raw }) => raw.transactionHash);

    const setTime = (block: number, time: bigint): void => {
      const timestamp = formatTimestamp(time);
      for (const { log } of blocks.get(block) ?? []) log.timestamp = timestamp;
      blocks.delete(block);
    };
    const setInput = (hash: string, input = ''): void => {
      const [ofTransaction, callData] = [transactions.get(hash), this.callDataIn(input)];
      if (!ofTransaction?.[0]) return;
      transactions.delete(hash);
      bytes += callData?.length ?? 0;
      if (bytes > room && ofTransaction[0] !== logs[0])
        count = Math.min(count, logs.indexOf(ofTransaction[0]));
      else for (const { log } of ofTransaction) log.callData = callData;
    };
    const askForRest = async ({ api }: Node): Promise<void> => {
      const calls = [
        ...Array.from(blocks.keys(), (block) =>
          api.ofBlock(block, 'timestamp', priority).then((time) => setTime(block, time)),
        ),
        ...Array.from(transactions, ([hash, [first]]) =>
          api.input((first as LogWithRaw).raw, priority).then((input) => setInput(hash, input)),
        ),
      ];
      await Promise.allSettled(calls);
      await Promise.all(calls);
    };

    for (const { raw } of logs)
      if (raw.blockTimestamp) setTime(raw.blockNumber, raw.blockTimestamp);
    const last = logs.at(-1);
    if (last) await this.nodes.use(askForRest, { block: last.raw.blockNumber });
    for (const { log } of logs.slice(count)) log.callData = undefined;
    return { count, bytes };
  }
}
