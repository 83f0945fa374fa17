import { decodeLog, type ChainLog } from '../erc1155/decode-log.js';
import { parseLocator } from '../erc1155/locator.js';
import { MAX_UINT256, type Address } from '../erc1155/values.js';
import { toChainLog, topicsOf } from '../events/readers/node/decode.js';
import { parseLogs, type RawLog } from '../node/answers.js';
import { InvalidInput } from '../validation/invalid-input.js';

export interface ChainTransfer {
  log: ChainLog;
  eventId: string;
  contract: Address;
  tokenId: bigint;
  from?: string;
  to?: string;
  amount: string;
}

const TOPICS = topicsOf(['TransferSingle', 'TransferBatch']);
/** In it, a token's index is its id. */
const ALL_IDS = parseLocator(`type=nonfungible&startId=0&endId=${MAX_UINT256}`);

/** The ERC-1155 transfers among a receipt's logs, of whatever contract. */
export function transfersIn(logs: unknown[]): ChainTransfer[] {
  return parseLogs(logs)
    .filter(({ topics: [topic = ''] }) => TOPICS.includes(topic))
    .flatMap(transfersOf);
}

function transfersOf(raw: RawLog): ChainTransfer[] {
  try {
    const log = toChainLog(raw);
    return decodeLog(log, { namespace: '', pool: ALL_IDS }).flatMap(({ data }) => {
      if (!('amount' in data)) return [];
      const { id: eventId, tokenIndex = 0, from, to, amount } = data;
      const contract = raw.address as Address;
      return { log, eventId, contract, tokenId: BigInt(tokenIndex), from, to, amount };
    });
  } catch (error) {
    // Any contract can give its own event that topic.
    if (error instanceof InvalidInput) return [];
    throw error;
  }
}
