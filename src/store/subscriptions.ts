import { hash } from 'node:crypto';
import { currentLocator, type Pool } from '../erc1155/locator.js';
import { address, type Address } from '../erc1155/values.js';
import type { EventGroup } from './cursor.js';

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

/**
 * Two pools of core may share a locator, and then differ in `poolData`. A pool with an id stays the
 * same pool when core replaces its locator.
 */
export function subscriptionKeyOf({ pool, poolData = '' }: Owner, contract = ''): string {
  const locator = pool && (hasPoolId(poolData) ? currentLocator(pool) : pool.locator);
  const text = locator ? `${locator}:${poolData}` : contract;
  return hash('sha256', text, 'hex').slice(0, 24);
}

export function eventGroupsOf({ owner }: Subscription): EventGroup[] {
  return owner.pool ? ['transfers', 'approvals'] : ['creations'];
}

/** Given `<namespace>|<pool id>`, core finds a pool by that id; given less, by its locator. */
export function hasPoolId(poolData = ''): boolean {
  return poolData.includes('|');
}

/**
 * Core activates every pool under its id, but deletes one under the bare namespace if it is older
 * than FireFly 1.3, or was confirmed by a base listener's event.
 * @returns the pools among `known` that such a deletion may be meant for
 */
export function candidatesFor(given: Owner, known: Owner[]): Owner[] {
  const byKey = new Map(known.map((one) => [subscriptionKeyOf(one), one]));
  if (byKey.has(subscriptionKeyOf(given))) return [given];
  return [...byKey.values()].filter((one) => hasPoolId(one.poolData) && sharesLocator(one, given));
}

export function sharesLocator({ pool: one }: Owner, { pool: other }: Owner): boolean {
  if (!one || one.startId !== other?.startId) return false;
  return currentLocator(one) === currentLocator(other);
}
