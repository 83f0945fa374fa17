import { flag, parseOrThrow, type Format } from '../validation/formats.js';
import { InvalidInput, quote } from '../validation/invalid-input.js';
import { isList, type JsonObject } from '../validation/json.js';
import { describePool, formatLocator, hexId, parseLocator, type Pool } from './locator.js';
import { sameRange, sampleRange, shortName, type IdRange } from './sample-layout.js';
import { BlockchainEvent, LogInfo, type TokenEvent } from './token-events.schema.js';
import { address, decodeData, uint256, ZERO_ADDRESS } from './values.js';

export interface ChainLog {
  info: LogInfo;
  timestamp?: string;
  fields: JsonObject;
  /** The `data` argument of the call that made the log, in hex, if the method was recognised. */
  callData?: string;
  /** Absent if it was read from the node. */
  listenerId?: string;
  /** That listener did not fetch the log's transaction. */
  lacksCall?: boolean;
}

/** Whom a listener listens for. Without `pool`, it reports every pool that is created. */
export interface Audience {
  namespace: string;
  pool?: Pool;
  poolData?: string;
}

/**
 * What a log means for one audience: nothing, one event, or one for each item of a batch.
 * @param items the positions in a batch transfer that can concern it; all, if absent
 * @throws InvalidInput when it is not a log of a kind we know, or lacks a field.
 */
export function decodeLog(log: ChainLog, audience: Audience, items?: number[]): TokenEvent[] {
  switch (log.info.signature) {
    case 'TransferSingle(address,address,address,uint256,uint256)':
      return withData(transfer(log, audience, log.fields), log.callData);
    case 'TransferBatch(address,address,address,uint256[],uint256[])':
      return withData(transferBatch(log, audience, items), log.callData);
    case 'ApprovalForAll(address,address,bool)':
      return withData(approval(log, audience), log.callData);
    case 'TokenPoolCreation(address,bool,uint256,uint256,bytes)':
    case 'TokenPoolCreation(address,uint256,bytes)':
    case 'TokenCreate(address,uint256,bytes)':
      return creation(log, audience);
    default:
      throw new InvalidInput(`${quote(log.info.signature)} is not an event that we know`);
  }
}

/**
 * The ids that decide which pools a transfer or a creation concerns, one for each item.
 * @throws InvalidInput
 */
export function idsIn(log: ChainLog): bigint[] {
  const { fields } = log;
  if ('id' in fields) return [read(fields, 'id', uint256)];
  if ('start_id' in fields || 'type_id' in fields) return [rangeIn(fields).startId];
  return itemsOf(log).ids.map((id) => read({ id }, 'id', uint256));
}

/** Gives a log's events its `data`: decoded only if there are any, and as one string for all. */
export function withData(events: TokenEvent[], hex: unknown): TokenEvent[] {
  const text = events.length > 0 ? decodeData(hex) : '';
  for (const { data } of events) data.data = text;
  return events;
}

/** Core's only defence against counting a transfer twice, so its form can never change. */
export function logId({ blockNumber, transactionIndex, logIndex }: LogInfo): string {
  return `${pad(blockNumber, 12)}/${pad(transactionIndex, 6)}/${pad(logIndex, 6)}`;
}

function pad(decimalOrHex: string | number, digits: number): string {
  return String(Number(decimalOrHex)).padStart(digits, '0');
}

function read<T>(fields: JsonObject, name: string, format: Format<T>): T {
  return parseOrThrow(format, fields[name], `the log's ${name}`);
}

function record({ info, timestamp }: ChainLog, output: JsonObject): BlockchainEvent {
  const { signature } = info;
  const name = signature.slice(0, signature.indexOf('('));
  const location = `address=${info.address}`;
  return { id: logId(info), name, location, signature, timestamp, output, info };
}

function transfer(
  log: ChainLog,
  { namespace, pool, poolData }: Audience,
  fields: JsonObject,
  position?: number,
): TokenEvent[] {
  // First, since on a contract with many pools most logs are another pool's.
  const id = read(fields, 'id', uint256);
  if (!pool || id < pool.startId || id > pool.endId) return [];

  const from = read(fields, 'from', address);
  const to = read(fields, 'to', address);
  const [minted, burned] = [from === ZERO_ADDRESS, to === ZERO_ADDRESS];
  if (minted && burned) return [];

  const blockchain = record(log, fields);
  const data = {
    namespace,
    poolLocator: pool.locator,
    poolData,
    id: position === undefined ? blockchain.id : `${blockchain.id}/${pad(position, 6)}`,
    signer: read(fields, 'operator', address),
    from: minted ? undefined : from,
    to: burned ? undefined : to,
    amount: read(fields, 'value', uint256).toString(),
    tokenIndex: pool.type === 'nonfungible' ? (id - pool.startId).toString() : undefined,
    data: '',
    blockchain,
  };
  return [{ event: minted ? 'token-mint' : burned ? 'token-burn' : 'token-transfer', data }];
}

function transferBatch(log: ChainLog, audience: Audience, items?: number[]): TokenEvent[] {
  const { operator, from, to } = log.fields;
  const { ids, values } = itemsOf(log);
  return (items ?? [...ids.keys()]).flatMap((item) =>
    transfer(log, audience, { operator, from, to, id: ids[item], value: values[item] }, item),
  );
}

function itemsOf({ fields: { ids, values } }: ChainLog): { ids: unknown[]; values: unknown[] } {
  if (isList(ids) && isList(values) && ids.length === values.length) return { ids, values };
  throw new InvalidInput("the log's ids and values must be lists of one length");
}

function approval(log: ChainLog, { namespace, pool, poolData }: Audience): TokenEvent[] {
  if (!pool) return [];
  const account = read(log.fields, 'account', address);
  const operator = read(log.fields, 'operator', address);
  const blockchain = record(log, log.fields);
  const data = {
    namespace,
    poolLocator: pool.locator,
    poolData,
    // One log approves for every pool of the contract, and core wants an id for each.
    id: `${blockchain.id}/${pool.spelling.startId}`,
    subject: `${account}:${operator}`,
    signer: account,
    operator,
    approved: read(log.fields, 'approved', flag),
    data: '',
    blockchain,
  };
  return [{ event: 'token-approval', data }];
}

function rangeIn(fields: JsonObject): IdRange {
  if ('type_id' in fields) return sampleRange(read(fields, 'type_id', uint256));
  const type = read(fields, 'is_fungible', flag) ? 'fungible' : 'nonfungible';
  return {
    type,
    startId: read(fields, 'start_id', uint256),
    endId: read(fields, 'end_id', uint256),
  };
}

function creation(log: ChainLog, audience: Audience): TokenEvent[] {
  const range = rangeIn(log.fields);
  if (audience.pool && !sameRange(audience.pool, range)) return [];
  const { namespace } = audience;
  const contract = log.info.address.toLowerCase();
  // The oldest sample's event has only a type id, and its pools once had another locator.
  const isOldest = 'type_id' in log.fields;
  const older = `address=${contract}&id=${shortName(range)}&block=${log.info.blockNumber}`;
  const spell = isOldest ? hexId : String;
  const ids = { type: range.type, startId: spell(range.startId), endId: spell(range.endId) };
  const locator = formatLocator({ address: contract, ...ids, block: log.info.blockNumber });
  const pool = audience.pool ?? parseLocator(locator);
  // Core offers an event without poolData to every namespace.
  const poolData = audience.pool ? audience.poolData : (audience.poolData ?? namespace);
  const data = {
    ...describePool(pool, contract, { namespace, poolData, data: decodeData(log.fields.data) }),
    alternateLocators: isOldest && older !== pool.locator ? [older] : [],
    signer: read(log.fields, 'operator', address),
    blockchain: record(log, log.fields),
  };
  return [{ event: 'token-pool', data }];
}
