import { existsSync } from 'node:fs';
import { unescape } from 'node:querystring';
import { MethodTable } from '../erc1155/method-table.js';
import { parseMethodRows, type AddedRows } from '../erc1155/parse-method-rows.js';
import { Reverts } from '../erc1155/reverts.js';
import { propertyNames } from '../validation/dto.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import { validate } from '../validation/validate.js';
import { parseDotenv } from './dotenv-file.js';
import { Faults, type Environment } from './faults.js';
import { hasUnreadableBytes, readTextFile } from './read-text-file.js';
import { RenewableTls } from './renewable-tls.js';
import { EVERY_INTERFACE, type Settings } from './settings.js';
import { Variables } from './variables.js';

export type { Environment };

/** `env`, over the variables of the `.env` file if there is one. @throws InvalidInput */
export function withDotenv(env: Environment, path = '.env'): Environment {
  if (!existsSync(path)) return env;
  const faults = new Faults();
  const fromFile = faults.during(`${path}: `, () =>
    parseDotenv(readTextFile(path), propertyNames(Variables)),
  );
  if (!fromFile) throw new InvalidInput(faults.found);
  // The image's `HOST` must not open a port that the file keeps closed.
  const HOST = env.HOST === EVERY_INTERFACE && fromFile.HOST ? { HOST: fromFile.HOST } : {};
  return { ...fromFile, ...env, ...HOST };
}

/** @throws InvalidInput with every fault in the settings and in the files they name */
export function loadSettings(env: Environment): Settings {
  const faults = new Faults();
  const variables = faults.during('', () => validate(Variables, env));
  faults.unlessAllOrNone(env, 'API_USERNAME', 'API_PASSWORD');
  faults.unlessAllOrNone(env, 'RPC_URL', 'RPC_CONFIRMATIONS');
  const tls = RenewableTls.load(env, faults);
  const added = faults.inFile(env, 'METHODS_FILE', readMethodsFile);
  if (!variables || faults.found.length > 0) throw new InvalidInput(faults.found);

  const { ETHCONNECT_URL: url, RPC_URL, RPC_CONFIRMATIONS: confirmations = 0 } = variables;
  const rpc = RPC_URL && { url: RPC_URL.href, confirmations };
  return {
    port: variables.PORT,
    host: variables.HOST ?? (variables.API_PASSWORD || tls ? EVERY_INTERFACE : '127.0.0.1'),
    logLevel: variables.LOG_LEVEL,
    shutdownDelayMs: variables.SHUTDOWN_DELAY_SECONDS * 1000,
    tls,
    allowedHosts: variables.ALLOWED_HOSTS,
    apiCredentials: credentials(variables.API_USERNAME, variables.API_PASSWORD),
    upstream: {
      url: url.origin + url.pathname.replace(/\/+$/, ''),
      authorization: upstreamAuthorization(variables),
      timeoutMs: variables.ETHCONNECT_TIMEOUT_MS,
      passthroughHeaders: variables.PASSTHROUGH_HEADERS,
      retry: {
        initialMs: variables.RETRY_BACKOFF_INITIAL_MS,
        factor: variables.RETRY_BACKOFF_FACTOR,
        limitMs: variables.RETRY_BACKOFF_LIMIT_MS,
        maxRetries: variables.RETRY_MAX_ATTEMPTS < 0 ? Infinity : variables.RETRY_MAX_ATTEMPTS,
        condition: variables.RETRY_CONDITION,
      },
    },
    topic: variables.ETHCONNECT_TOPIC,
    contractAddress: variables.CONTRACT_ADDRESS?.address,
    instancePath: variables.CONTRACT_ADDRESS?.path ?? variables.ETHCONNECT_INSTANCE,
    methods: new MethodTable(added?.methods),
    reverts: new Reverts(added?.errors),
    strictRequests: variables.STRICT_REQUESTS,
    maxTransactionBytes: variables.MAX_TRANSACTION_KIB * 1024,
    rpc,
    recheckMs: variables.RECHECK_SECONDS * 1000,

    earliestBlock: variables.EARLIEST_BLOCK,
    feedQuietMs: variables.FEED_QUIET_SECONDS * 1000,
    batching: {
      batchSize: variables.EVENT_BATCH_SIZE,
      batchTimeoutMs: variables.EVENT_BATCH_TIMEOUT_MS,
    },
    uriMaxLength: variables.URI_MAX_LENGTH,
    receiptWindow: {
      count: variables.RECEIPT_WINDOW_COUNT,
      ageMs: variables.RECEIPT_WINDOW_HOURS * 3_600_000,
    },
  };
}

function credentials(username: string | undefined, password = ''): string | undefined {
  return username ? `${username}:${password}` : undefined;
}

function upstreamAuthorization(variables: Variables): string | undefined {
  const { username, password } = variables.ETHCONNECT_URL;
  const pair =
    credentials(variables.ETHCONNECT_USERNAME, variables.ETHCONNECT_PASSWORD) ??
    credentials(unescape(username), unescape(password));
  return pair && `Basic ${Buffer.from(pair).toString('base64')}`;
}

function readMethodsFile(path: string): AddedRows {
  const text = readTextFile(path);
  if (hasUnreadableBytes(text)) throw new InvalidInput('it is not UTF-8; save it as UTF-8');
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw new InvalidInput(`it is not JSON (${messageOf(error)})`);
  }
  return parseMethodRows(json);
}
