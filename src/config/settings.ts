import type { MethodTable } from '../erc1155/method-table.js';
import type { Reverts } from '../erc1155/reverts.js';
import type { Address } from '../erc1155/values.js';
import type { RenewableTls } from './renewable-tls.js';
import type { Confirmations, LogLevel } from './variables.js';

export interface RetryPolicy {
  initialMs: number;
  factor: number;
  limitMs: number;
  /** After the first call. May be Infinity. */
  maxRetries: number;
  condition: RegExp;
}

export const EVERY_INTERFACE = '::';

/** All that the operator decides, checked and with its files read. Abstract, to be a DI token. */
export abstract class Settings {
  abstract readonly port: number;
  abstract readonly host: string;
  abstract readonly logLevel: LogLevel;
  /** How long to go on serving, with readiness failing, once told to stop. */
  abstract readonly shutdownDelayMs: number;
  abstract readonly tls?: RenewableTls;
  /** The names by which a browser may call us, in lower case. */
  abstract readonly allowedHosts?: string[];
  /** `user:password` that callers must present. */
  abstract readonly apiCredentials?: string;

  abstract readonly upstream: {
    /** Without credentials, so it is safe to log, and without a trailing slash. */
    url: string;
    /** The value of the Authorization header. */
    authorization?: string;
    timeoutMs: number;
    passthroughHeaders: string[];
    retry: RetryPolicy;
  };

  abstract readonly topic: string;
  abstract readonly contractAddress?: Address;
  abstract readonly instancePath: string;
  abstract readonly methods: MethodTable;
  abstract readonly reverts: Reverts;
  /** Whether a doubtful pool is refused, and not only warned of. */
  abstract readonly strictRequests: boolean;
  abstract readonly maxTransactionBytes: number;

  /** The node to read logs from. Any part of its URL may be a key, so none is safe to log. */
  abstract readonly rpc?: { url: string; confirmations: Confirmations };
  /** Within this time, blocks are read a second time. With 0, they are not. */
  abstract readonly recheckMs: number;

  /** No scan starts before it. */
  abstract readonly earliestBlock: number;
  /** How long a stream must be silent before we believe that no event waits in it. */
  abstract readonly feedQuietMs: number;
  /** Only what the operator set: a default is no reason to change an existing stream. */
  abstract readonly batching: { batchSize?: number; batchTimeoutMs?: number };
  abstract readonly uriMaxLength: number;
  /** How far back receipts are recovered in a namespace that has no mark yet. */
  abstract readonly receiptWindow: { count: number; ageMs: number };
}
