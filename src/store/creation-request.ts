import { createHash } from 'node:crypto';
import { unescape } from 'node:querystring';
import { decodeData, encodeData } from '../erc1155/values.js';
import { randomTag } from './cursor.js';

/** A request for a pool on chain, of which core has not yet had the event. */
export interface CreationRequest {
  requestId: string;
  contract: string;
  signer: string;
  /** Of its `data`, which may be too long for a name. */
  digest: string;
}

const PREFIX = 'creating';

/** Of `data` as it reads back from the chain. */
export function digestOf(data: string): string {
  return createHash('sha256')
    .update(decodeData(encodeData(data)))
    .digest('base64url');
}

export function formatCreationRequest({
  contract,
  digest,
  signer,
  requestId,
}: CreationRequest): string {
  return [PREFIX, contract, digest, signer, requestId, randomTag()]
    .map(encodeURIComponent)
    .join('|');
}

export function parseCreationRequest(name: string): CreationRequest | undefined {
  const [prefix, contract, digest, signer, requestId] = name
    .split('|')
    .map((part) => unescape(part));
  return prefix === PREFIX && contract && digest && signer && requestId
    ? { contract, digest, signer, requestId }
    : undefined;
}
