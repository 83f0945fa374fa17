import { decodeLog, type ChainLog } from '../erc1155/decode-log.js';
import { parseLocator } from '../erc1155/locator.js';
import { MAX_UINT256, type Address } from '../erc1155/values.js';
import { toChainLog } from '../events/readers/node/decode.js';
import type { RawLog } from '../node/answers.js';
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

/** In it, a token's index is its id. */
const ALL_IDS = parseLocator(`type=nonfungible&startId=0&endId=${MAX_UINT256}`);

export function transfersIn(raw: RawLog): ChainTransfer[] {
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
