import type { ChainLog } from '../../erc1155/decode-log.js';
import { InvalidInput, quote } from '../../validation/invalid-input.js';
import { isObject, isShallow, textAt, type JsonObject } from '../../validation/json.js';

/** A log as one listener reported it. */
export interface ListenerLog extends ChainLog {
  listenerId: string;
  /** Only evmconnect sends it. */
  listenerName?: string;
  blockHash?: string;
  /** The node has retracted the log: its block was forked away. */
  removed: boolean;
}

/** ethconnect spells a transaction index in hex. */
const POSITION = /^(\d{1,15}|0x[\da-f]{1,12})$/i;

/** Reads one event of a batch. @throws InvalidInput */
export function parseEvent(event: unknown): ListenerLog {
  if (!isObject(event)) throw new InvalidInput(`the event is ${quote(event)}`);
  if (!isObject(event.data) || !isShallow(event.data, 2))
    throw new InvalidInput('the blockchain connector could not decode it');
  const signature = required(event, 'signature');
  return {
    listenerId: required(event, 'subId'),
    listenerName: textAt(event, 'listenerName'),
    blockHash: textAt(event, 'blockHash'),
    removed: event.removed === true,
    lacksCall: !('inputSigner' in event || 'inputArgs' in event),
    info: {
      blockNumber: required(event, 'blockNumber', POSITION),
      transactionIndex: required(event, 'transactionIndex', POSITION),
      transactionHash: required(event, 'transactionHash'),
      logIndex: required(event, 'logIndex', POSITION),
      address: required(event, 'address', /^0x[\da-f]{40}$/i),
      // Old connectors put "<address>:" first.
      signature: signature.slice(signature.indexOf(':') + 1),
    },
    timestamp: textAt(event, 'timestamp'),
    fields: event.data,
    callData: textAt(event, 'inputArgs', 'data'),
  };
}

function required(event: JsonObject, key: string, pattern?: RegExp): string {
  const raw = event[key];
  const text = typeof raw === 'number' ? String(raw) : raw;
  if (typeof text === 'string' && text !== '' && pattern?.test(text) !== false) return text;
  throw new InvalidInput(`the event's ${key} is ${quote(raw)}`);
}
