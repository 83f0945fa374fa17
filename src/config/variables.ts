import { address, type Address } from '../erc1155/values.js';
import { HasFormat } from '../validation/dto.js';
import {
  anyText,
  matching,
  oneOf,
  plainText,
  wholeNumber,
  type Format,
} from '../validation/formats.js';
import { isObject, parseJson, unlessMalformed } from '../validation/json.js';

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** How many blocks must follow a block before it is read, or the node's tag for the last such. */
export type Confirmations = number | 'safe' | 'finalized';

/** The default contract, or the path at which ethconnect tells its address. */
export interface DefaultContract {
  address?: Address;
  path?: string;
}

const DAY_MS = 86_400_000;

/** These describe one connection or one body, so a copy would corrupt the upstream call. */
const UNCOPYABLE_HEADER =
  /^(host|connection|keep-alive|upgrade|expect|te|transfer-encoding|accept-encoding|content-.*)$/;

function isCopyable(header: string): boolean {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(header) && !UNCOPYABLE_HEADER.test(header);
}

const logLevel: Format<LogLevel> = {
  rule: `one of ${LOG_LEVELS.join(', ')}`,
  parse: (raw) => oneOf(...LOG_LEVELS).parse(String(raw).toLowerCase()),
};

const trueOrFalse: Format<boolean> = {
  rule: 'true or false',
  parse: (raw) => (/^(true|false)$/i.test(String(raw)) ? /^t/i.test(String(raw)) : undefined),
};

export const httpUrl: Format<URL> = {
  rule: 'an http:// or https:// URL',
  parse: (raw) => {
    const url = URL.parse(String(raw));
    return url && /^https?:$/.test(url.protocol) && !url.hash ? url : undefined;
  },
};

const httpUrls: Format<URL[]> = {
  rule: `${httpUrl.rule}, or several with commas between`,
  parse: (raw) => {
    // A comma can also be part of a password or a query.
    const list = String(raw);
    const texts = list.split(/\s*,\s*(?=https?:|$)/i).filter(Boolean);
    const urls = texts.flatMap((text) =>
      /\S\s+\S|[,;]\w+:\/\//.test(text) ? [] : (httpUrl.parse(text) ?? []),
    );
    return urls.length > 0 && urls.length === texts.length ? urls : undefined;
  },
};

const headerSets: Format<Record<string, string>[]> = {
  rule: 'a JSON list with an object for each node, such as [{"Authorization":"Bearer abc"},{}]',
  parse: (raw) => {
    const sets = [parseJson(String(raw))].flat();
    const isHeader = ([name, value]: [string, unknown]): boolean =>
      isCopyable(name.toLowerCase()) && typeof value === 'string' && /^[ -~]*$/.test(value);
    const isSet = (set: unknown): set is Record<string, string> =>
      isObject(set) && Object.entries(set).every(isHeader);
    return sets.every(isSet) ? sets : undefined;
  },
};

const baseUrl: Format<URL> = {
  rule: `${httpUrl.rule} with no query`,
  parse: (raw) => (httpUrl.parse(raw)?.search ? undefined : httpUrl.parse(raw)),
};

const confirmations: Format<Confirmations> = {
  rule: 'a whole number, safe or finalized',
  parse: (raw) => oneOf('safe', 'finalized').parse(raw) ?? wholeNumber(0, 1e9).parse(raw),
};

const urlPath: Format<string> = {
  rule: 'a path such as /contracts/erc1155',
  parse: (raw) => (/^[!-~]+$/.test(String(raw)) ? String(raw).replace(/^\/?/, '/') : undefined),
};

/** FireFly's Helm chart gives the contract as a path of ethconnect's. */
const addressOrPath: Format<DefaultContract> = {
  rule: `${address.rule}, alone or after /instances/, or a path such as /contracts/erc1155`,
  parse: (raw) => {
    const text = String(raw).replace(/^\/instances\/(0x[^/]*|[\da-f]{40})\/?$/i, '$1');
    const found = text.startsWith('/')
      ? { path: urlPath.parse(text) }
      : { address: address.parse(text) };
    return (found.path ?? found.address) ? found : undefined;
  },
};

function lowerCaseList(raw: unknown): string[] {
  const names = String(raw).toLowerCase().split(',');
  return names.map((name) => name.trim()).filter(Boolean);
}

const hostNames: Format<string[]> = {
  rule: 'host names with commas between, and with no scheme, port or wildcard',
  parse: (raw) => {
    const names = lowerCaseList(raw).map((name) => name.replace(/\.$/, ''));
    return names.length > 0 && names.every((name) => /^\w[\w.-]*$/.test(name)) ? names : undefined;
  },
};

const headerNames: Format<string[]> = {
  rule: 'header names with commas between, none of them about the connection or the body',
  parse: (raw) => (lowerCaseList(raw).every(isCopyable) ? lowerCaseList(raw) : undefined),
};

const factor: Format<number> = {
  rule: 'a number of at least 1',
  parse: (raw) => (/^\d+(\.\d+)?$/.test(String(raw)) && Number(raw) >= 1 ? Number(raw) : undefined),
};

const NEVER = /(?!)/;

const retryCondition: Format<RegExp> = {
  rule: 'a regular expression',
  parse: (raw) => (raw === '' ? NEVER : unlessMalformed(() => new RegExp(String(raw)))),
};

const userName = matching(/^[^:]+$/, 'a name without a colon');

function Variable(format: Format, secret = false): PropertyDecorator {
  return HasFormat(format, { optional: true, emptyIsAbsent: true, secret });
}

/** Every environment variable, with its default. */
export class Variables {
  @Variable(wholeNumber(0, 65_535)) PORT = 3000;
  @Variable(matching(/^[\w.:%-]+$/, 'an IP address or a host name')) HOST?: string;
  @Variable(logLevel) LOG_LEVEL: LogLevel = 'info';
  @Variable(wholeNumber(0, 3600)) SHUTDOWN_DELAY_SECONDS = 0;

  @Variable(baseUrl, true) ETHCONNECT_URL = new URL('http://127.0.0.1:5102');
  @Variable(plainText(128)) ETHCONNECT_TOPIC = 'token';
  @Variable(urlPath) ETHCONNECT_INSTANCE = '/contracts/erc1155';
  @Variable(userName, true) ETHCONNECT_USERNAME?: string;
  @Variable(anyText, true) ETHCONNECT_PASSWORD?: string;
  @Variable(wholeNumber(1, DAY_MS)) ETHCONNECT_TIMEOUT_MS = 30_000;
  @Variable(headerNames) PASSTHROUGH_HEADERS: string[] = [];

  @Variable(addressOrPath) CONTRACT_ADDRESS?: DefaultContract;
  @Variable(anyText) METHODS_FILE?: string;
  @Variable(trueOrFalse) STRICT_REQUESTS = false;
  // geth's limit.
  @Variable(wholeNumber(1, 1_000_000)) MAX_TRANSACTION_KIB = 128;

  @Variable(wholeNumber(0, DAY_MS)) RETRY_BACKOFF_INITIAL_MS = 100;
  @Variable(factor) RETRY_BACKOFF_FACTOR = 2;
  @Variable(wholeNumber(0, DAY_MS)) RETRY_BACKOFF_LIMIT_MS = 10_000;
  @Variable(wholeNumber(-1, 1e9)) RETRY_MAX_ATTEMPTS = 15;
  @HasFormat(retryCondition, { optional: true }) RETRY_CONDITION = /.*ECONN.*/;

  @Variable(httpUrls, true) RPC_URL?: URL[];
  @Variable(headerSets, true) RPC_HEADERS?: Record<string, string>[];
  @Variable(confirmations) RPC_CONFIRMATIONS?: Confirmations;
  @Variable(wholeNumber(0, 86_400)) RECHECK_SECONDS = 300;

  @Variable(wholeNumber(0, Number.MAX_SAFE_INTEGER)) EARLIEST_BLOCK = 0;
  @Variable(wholeNumber(1, 3600)) FEED_QUIET_SECONDS = 30;
  // ethconnect ignores a change to a batch size of 1,000 or more, and reads a timeout of 0 as 5 s.
  @Variable(wholeNumber(1, 999)) EVENT_BATCH_SIZE?: number;
  @Variable(wholeNumber(1, 60_000)) EVENT_BATCH_TIMEOUT_MS?: number;
  @Variable(wholeNumber(1, 1e9)) URI_MAX_LENGTH = 1024;
  @Variable(wholeNumber(0, 100_000)) RECEIPT_WINDOW_COUNT = 5000;
  @Variable(wholeNumber(1, 8760)) RECEIPT_WINDOW_HOURS = 24;

  @Variable(userName, true) API_USERNAME?: string;
  @Variable(anyText, true) API_PASSWORD?: string;
  @Variable(hostNames) ALLOWED_HOSTS?: string[];
  @Variable(anyText) TLS_CA?: string;
  @Variable(anyText) TLS_CERT?: string;
  @Variable(anyText) TLS_KEY?: string;
}
