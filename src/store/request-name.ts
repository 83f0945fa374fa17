import { unescape } from 'node:querystring';
import type { Correlation } from '../blockchain/transactions/request-correlations.js';
import { address } from '../erc1155/values.js';
import { randomTag } from './cursor.js';

const PREFIX = 'request';

export function formatRequestName(correlation: Correlation): string {
  const { requestId, data, event, contract, namespace = '', signer = '' } = correlation;
  const parts = [PREFIX, randomTag(), requestId, data, event, contract, namespace, signer];
  return parts.map(encodeURIComponent).join('|');
}

export function parseRequestName(name: string): Correlation | undefined {
  const [prefix, , requestId, data, event, spelled, namespace, signer] = name
    .split('|')
    .map((part) => unescape(part));
  const contract = address.parse(spelled);
  if (prefix !== PREFIX || !requestId || !data || !event || !contract) return undefined;
  return {
    requestId,
    data,
    event,
    contract,
    namespace: namespace || undefined,
    signer: address.parse(signer),
  };
}
