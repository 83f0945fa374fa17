import type { Settings } from '../../../config/settings.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import type { RawLog } from '../../../node/answers.js';
import type { NodeApi } from '../../../node/node-api.js';
import type { Priority } from '../../../node/rpc-client.js';
import { callDataDecoder, formatTimestamp } from './decode.js';

export interface Decoded {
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

  async addTo(logs: Decoded[], priority: Priority): Promise<void> {
    const timestamp = oncePer('blockHash', async ({ blockTimestamp, blockHash }) =>
      formatTimestamp(
        blockTimestamp ?? (await this.node.blockByHash(blockHash, priority)).timestamp,
      ),
    );
    const callData = oncePer('transactionHash', async (raw) =>
      this.callDataIn((await this.node.input(raw, priority)) ?? ''),
    );
    const add = async ({ raw, log }: Decoded): Promise<void> => {
      [log.timestamp, log.callData] = await Promise.all([timestamp(raw), callData(raw)]);
    };
    await Promise.all(logs.map(add));
  }
}

function oncePer<T>(
  key: 'blockHash' | 'transactionHash',
  fetch: (log: RawLog) => Promise<T>,
): (log: RawLog) => Promise<T> {
  const fetched = new Map<string, Promise<T>>();
  return (log) => {
    const result = fetched.get(log[key]) ?? fetch(log);
    fetched.set(log[key], result);
    return result;
  };
}
