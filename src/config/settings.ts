import { unescape } from 'node:querystring';
import { MethodTable } from '../erc1155/method-table.js';
import type { AddedRows } from '../erc1155/parse-method-rows.js';
import { Reverts } from '../erc1155/reverts.js';
import type { RenewableTls } from './renewable-tls.js';
import type { Variables } from './variables.js';

export const EVERY_INTERFACE = '::';

export interface NodeAddress {
  /** Its host, which alone is safe to show: the rest of the URL may be a key. */
  name: string;
  url: URL;
  headers: Record<string, string | undefined>;
}

/** All that the operator decides, checked and with its files read. */
export class Settings {
  constructor(
    private readonly env: Variables,
    readonly tls?: RenewableTls,
    private readonly added?: AddedRows,
  ) {}

  readonly port = this.env.PORT;
  readonly host =
    this.env.HOST ?? (this.env.API_PASSWORD || this.tls ? EVERY_INTERFACE : '127.0.0.1');
  readonly logLevel = this.env.LOG_LEVEL;
  /** How long to go on serving, with readiness failing, once told to stop. */
  readonly shutdownDelayMs = this.env.SHUTDOWN_DELAY_SECONDS * 1000;
  /** The names by which a browser may call us, in lower case. */
  readonly allowedHosts = this.env.ALLOWED_HOSTS;
  /** What callers must present. */
  readonly apiAuthorization = basicAuth(this.env.API_USERNAME, this.env.API_PASSWORD);

  readonly upstream = {
    /** Without credentials, so it is safe to log, and without a trailing slash. */
    url: this.env.ETHCONNECT_URL.origin + this.env.ETHCONNECT_URL.pathname.replace(/\/+$/, ''),
    authorization: this.env.ETHCONNECT_USERNAME
      ? basicAuth(this.env.ETHCONNECT_USERNAME, this.env.ETHCONNECT_PASSWORD)
      : authorizationIn(this.env.ETHCONNECT_URL),
    timeoutMs: this.env.ETHCONNECT_TIMEOUT_MS,
    passthroughHeaders: this.env.PASSTHROUGH_HEADERS,
    retry: {
      initialMs: this.env.RETRY_BACKOFF_INITIAL_MS,
      factor: this.env.RETRY_BACKOFF_FACTOR,
      limitMs: this.env.RETRY_BACKOFF_LIMIT_MS,
      maxRetries: this.env.RETRY_MAX_ATTEMPTS < 0 ? Infinity : this.env.RETRY_MAX_ATTEMPTS,
      condition: this.env.RETRY_CONDITION,
    },
  };
  readonly topic = this.env.ETHCONNECT_TOPIC;
  readonly contractAddress = this.env.CONTRACT_ADDRESS?.address;
  readonly instancePath = this.env.CONTRACT_ADDRESS?.path ?? this.env.ETHCONNECT_INSTANCE;
  readonly methods = new MethodTable(this.added?.methods);
  readonly reverts = new Reverts(this.added?.errors);
  /** Whether a doubtful pool is refused, and not only warned of. */
  readonly strictRequests = this.env.STRICT_REQUESTS;
  readonly maxTransactionBytes = this.env.MAX_TRANSACTION_KIB * 1024;

  /** The nodes to read logs from. */
  readonly rpc = this.env.RPC_URL && {
    nodes: nodeAddresses(this.env.RPC_URL, this.env.RPC_HEADERS),
    confirmations: this.env.RPC_CONFIRMATIONS ?? 0,
  };
  /** Within this time, blocks are read a second time. With 0, they are not. */
  readonly recheckMs = this.env.RECHECK_SECONDS * 1000;
  /** No scan starts before it. */
  readonly earliestBlock = this.env.EARLIEST_BLOCK;
  /** How long a stream must be silent before we believe that no event waits in it. */
  readonly feedQuietMs = this.env.FEED_QUIET_SECONDS * 1000;
  /** Only what the operator set: a default is no reason to change an existing stream. */
  readonly batchSize = this.env.EVENT_BATCH_SIZE;
  readonly batchTimeoutMs = this.env.EVENT_BATCH_TIMEOUT_MS;
  readonly uriMaxLength = this.env.URI_MAX_LENGTH;
  /** How far back receipts are recovered in a namespace that has no mark yet. */
  readonly receiptWindow = {
    count: this.env.RECEIPT_WINDOW_COUNT,
    ageMs: this.env.RECEIPT_WINDOW_HOURS * 3_600_000,
  };
}

/** The value of an `Authorization` header. */
export function basicAuth(username = '', password = ''): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

function authorizationIn({ username, password }: URL): string | undefined {
  return basicAuth(unescape(username), unescape(password));
}

function nodeAddresses(urls: URL[], headers: Record<string, string>[] = []): NodeAddress[] {
  return urls.map((url, at) => {
    const isAmbiguous = urls.some((other) => other !== url && other.host === url.host);
    const name = isAmbiguous ? `${url.host} (${at + 1})` : url.host;
    return { name, url, headers: { authorization: authorizationIn(url), ...headers[at] } };
  });
}
