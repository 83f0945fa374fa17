import { createHash } from 'node:crypto';
import type { Pool } from '../erc1155/locator.js';
import { address, type Address } from '../erc1155/values.js';
import type { EventGroup } from './cursor.js';
import { poolKeyOf } from './pool-ref.js';

export interface Owner {
  /** Absent for a base, which hears of each pool that its contract creates. */
  pool?: Pool;
  poolData?: string;
}

/** Whom a contract's logs are read for: a pool, or a base. */
export interface Subscription {
  /** Short, so that it fits into a name. */
  key: string;
  contract: Address;
  owner: Owner;
  /** Of a base's contract. firefly-tokens-erc1155 finds a base only under the same. */
  spelling?: string;
}

export function subscriptionOf(contract: Address, owner: Owner): Subscription {
  return { key: subscriptionKeyOf(owner, contract), contract, owner };
}

export function baseOf(contract: Address, given = ''): Subscription {
  return { ...subscriptionOf(contract, {}), spelling: address.parse(given) ? given : contract };
}

export function subscriptionKeyOf({ pool, poolData }: Owner, contract = ''): string {
  const text = pool ? poolKeyOf(pool, poolData) : contract;
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}

export function eventGroupsOf({ owner }: Subscription): EventGroup[] {
  return owner.pool ? ['transfers', 'approvals'] : ['creations'];
}
