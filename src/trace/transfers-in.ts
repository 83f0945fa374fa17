import { decodeLog, type ChainLog } from '../erc1155/decode-log.js';
import { parseLocator } from '../erc1155/locator.js';
import { contractOf } from '../erc1155/position.js';
import { MAX_UINT256, type Address } from '../erc1155/values.js';
import { toChainLog } from '../events/readers/node/decode.js';
import type { RawLog } from '../node/answers.js';
import { unlessMalformed } from '../validation/json.js';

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
  // Any contract can give its own event that topic.
  const log = unlessMalformed(() => toChainLog(raw));
  if (!log) return [];
  const events = unlessMalformed(() => decodeLog(log, { namespace: '', pool: ALL_IDS })) ?? [];
  return events.flatMap(({ data }) => {
    if (!('amount' in data)) return [];
    const { id: eventId, tokenIndex = 0, from, to, amount } = data;
    const [contract, tokenId] = [contractOf(data), BigInt(tokenIndex)];
    return { log, eventId, contract, tokenId, from, to, amount };
  });
}
