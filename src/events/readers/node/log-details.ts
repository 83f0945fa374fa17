import type { Settings } from '../../../config/settings.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import type { RawLog } from '../../../node/answers.js';
import type { NodeApi } from '../../../node/node-api.js';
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
    private readonly node: NodeApi,
    { methods }: Settings,
  ) {
    this.callDataIn = callDataDecoder(methods.withData);
  }

  async addTo(logs: LogWithRaw[], priority: Priority): Promise<void> {
    const blocks = groupBy(logs, ({ raw }) => raw.blockHash).values();
    const transactions = groupBy(logs, ({ raw }) => raw.transactionHash).values();
    await Promise.all([
      ...Array.from(blocks, (ofBlock) => this.addTimestamp(ofBlock, priority)),
      ...Array.from(transactions, (ofTransaction) => this.addCallData(ofTransaction, priority)),
    ]);
  }

  private async addTimestamp(ofBlock: LogWithRaw[], priority: Priority): Promise<void> {
    const { blockTimestamp, blockHash } = (ofBlock[0] as LogWithRaw).raw;
    const time = blockTimestamp ?? (await this.node.blockTimestamp(blockHash, priority));
    const timestamp = formatTimestamp(time);
    for (const { log } of ofBlock) log.timestamp = timestamp;
  }

  private async addCallData(ofTransaction: LogWithRaw[], priority: Priority): Promise<void> {
    const input = await this.node.input((ofTransaction[0] as LogWithRaw).raw, priority);
    const callData = this.callDataIn(input ?? '');
    for (const { log } of ofTransaction) log.callData = callData;
  }
}
