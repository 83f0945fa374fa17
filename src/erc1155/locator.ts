import { LRUCache } from 'lru-cache';
import { oneOf, parseOrThrow, wholeNumber, type Format } from '../validation/formats.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import { unlessMalformed } from '../validation/json.js';
import { parseShortName, type IdRange, type PoolType } from './sample-layout.js';
import { PoolFields, TokenPool } from './token-events.schema.js';
import { address, block, uint256, type Address, type Block } from './values.js';

/** What a locator says. Core stores the locator, so this is all we ever know about a pool. */
export interface Pool extends IdRange {
  /** Exactly as it was given: core compares locators as strings. */
  locator: string;
  /** Absent for a pool on the default contract. */
  address?: Address;
  block?: Block;
  decimals?: number;
  /** Listener names and approval ids repeat these as the locator spells them. */
  spelling: { address?: string; startId: string; endId: string };
}

interface LocatorFields {
  address: string;
  type: PoolType;
  startId: string;
  endId: string;
  block?: string;
  decimals?: number;
}

export const poolType = oneOf('fungible', 'nonfungible');
export const decimals = wholeNumber(0, 255);

/** Core's column for it. */
const MAX_LENGTH = 1024;

const shortPoolName: Format<IdRange> = {
  rule: 'a name like F1 or N2',
  parse: (raw) => parseShortName(String(raw)),
};

export function formatLocator(fields: LocatorFields): string {
  const { address, type, startId, endId } = fields;
  const pairs = new URLSearchParams({ address, type, startId, endId });
  if (fields.block !== undefined) pairs.set('block', fields.block);
  if (fields.decimals !== undefined) pairs.set('decimals', String(fields.decimals));
  return pairs.toString();
}

/** What core replaces a locator of FireFly 1.2 with, once it has seen the pool's creation again. */
export function currentLocator({ locator, address, type, spelling, block }: Pool): string {
  if (!address || new URLSearchParams(locator).has('startId')) return locator;
  return formatLocator({ ...spelling, address, type, block: block?.toString() });
}

export function hexId(id: bigint): string {
  return `0x${id.toString(16)}`;
}

/** Reads a locator of any of the three generations. @throws InvalidInput */
export function parseLocator(locator: string): Pool {
  // A ":" would end the locator early inside a listener's name.
  if (locator.length > MAX_LENGTH || !/^[!-9;-~]+$/.test(locator))
    throw new InvalidInput(`it is not URL-encoded text of 1 to ${MAX_LENGTH} characters`);
  const pairs = new URLSearchParams(locator.includes('=') ? locator : { id: locator });

  function optional<T>(key: string, format: Format<T>): T | undefined {
    return pairs.get(key) ? required(key, format) : undefined;
  }
  function required<T>(key: string, format: Format<T>): T {
    const raw = pairs.get(key);
    if (raw === null) throw new InvalidInput(`it has no ${key}`);
    return parseOrThrow(format, raw, `its ${key}`);
  }

  const named = pairs.has('startId') ? undefined : optional('id', shortPoolName);
  const { type, startId, endId } = named ?? {
    type: required('type', poolType),
    startId: required('startId', uint256),
    endId: required('endId', uint256),
  };
  if (endId < startId) throw new InvalidInput('its endId is below its startId');
  return {
    locator,
    type,
    startId,
    endId,
    address: optional('address', address),
    block: optional('block', block),
    decimals: optional('decimals', decimals),
    spelling: {
      address: pairs.get('address') || undefined,
      startId: pairs.get('startId') ?? hexId(startId),
      endId: pairs.get('endId') ?? hexId(endId),
    },
  };
}

/** Every request names a pool, and parsing its locator would be a tenth of a mint's work. */
const parsed = new LRUCache<string, Pool>({ max: 2000, memoMethod: (text) => parseLocator(text) });

export const poolLocator: Format<Pool> = {
  rule: 'a pool locator',
  parse: (raw) => (typeof raw === 'string' ? unlessMalformed(() => parsed.memo(raw)) : undefined),
  explain(raw) {
    try {
      return typeof raw === 'string' ? void parsed.memo(raw) : 'it is not a string';
    } catch (error) {
      return messageOf(error);
    }
  },
};

type Reference = Omit<PoolFields, 'poolLocator'>;

/** Core overwrites all of these with each description of a pool, so each must be whole. */
export function describePool(pool: Pool, contract: string, reference: Reference): TokenPool {
  const { locator: poolLocator, type, decimals, spelling } = pool;
  const info = { ...spelling, address: spelling.address ?? contract };
  const fixed = { standard: 'ERC1155', interfaceFormat: 'abi' } as const;
  return { ...reference, poolLocator, type, ...fixed, decimals, alternateLocators: [], info };
}
