import { Settings } from '../../../config/settings.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import type { RawLog } from '../../../node/answers.js';
import { Nodes } from '../../../node/nodes.js';
import type { Priority } from '../../../node/rpc-client.js';
import { groupBy } from '../../../validation/group-by.js';
import { callDataDecoder, formatTimestamp } from './decode.js';

export interface LogWithRaw {
  raw: RawLog;
  log: ChainLog;
}

/** Gives logs their `timestamp` and `callData`. */
export class LogDetails {
  private readonly callDataIn: (input: string) => string | undefined;

  constructor(
    private readonly nodes: Nodes,
    { methods }: Settings,
  ) {
    this.callDataIn = callDataDecoder(methods.withData);
  }

  /**
   * Anyone writes `data`, at any size, so only the first logs may get theirs.
   * @param room in bytes; the first log gets its details whatever they take
   * @returns how many have them, and what those take
   */
  async addTo(
    logs: LogWithRaw[],
    room: number,
    priority: Priority,
  ): Promise<{ count: number; bytes: number }> {
    let [count, bytes] = [logs.length, 0];
    const addCallData = async (ofTransaction: LogWithRaw[]): Promise<void> => {
      const first = ofTransaction[0] as LogWithRaw;
      const { raw } = first;
      const input = await this.nodes.use(({ api }) => api.input(raw, priority), {
        block: raw.blockNumber,
      });
      const callData = this.callDataIn(input ?? '');
      const size = callData?.length ?? 0;
      if (bytes + size > room && first !== logs[0]) count = Math.min(count, logs.indexOf(first));
      else for (const { log } of ofTransaction) log.callData = callData;
      bytes += size;
    };
    await Promise.all([
      ...Array.from(groupBy(logs, ({ raw }) => raw.blockNumber).values(), (ofBlock) =>
        this.addTimestamp(ofBlock, priority),
      ),
      ...Array.from(groupBy(logs, ({ raw }) => raw.transactionHash).values(), addCallData),
    ]);
    for (const { log } of logs.slice(count)) log.callData = undefined;
    return { count, bytes };
  }

  private async addTimestamp(ofBlock: LogWithRaw[], priority: Priority): Promise<void> {
    const {
      raw: { blockTimestamp, blockNumber: block },
      log: first,
    } = ofBlock[0] as LogWithRaw;
    const timestamp =
      first.timestamp ??
      formatTimestamp(
        blockTimestamp ??
          (await this.nodes.use(({ api }) => api.blockTimestamp(block, priority), { block })),
      );
    for (const { log } of ofBlock) log.timestamp = timestamp;
  }
}
