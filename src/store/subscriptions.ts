import { createHash } from 'node:crypto';
import type { Listener } from '../blockchain/streams/records.js';
import type { Address } from '../erc1155/values.js';
import { CREATION_LABELS, POOL_LABELS, type Label } from '../erc1155/contract-abi.js';
import type { ListenerIdentity } from './listener-name.js';
import type { EventKinds } from './cursor.js';
import { poolKeyOf } from './pool-ref.js';

export type Owner = Omit<ListenerIdentity, 'label'>;

/** Whom a contract's logs are read for: a pool, or the base that hears of each new pool. */
export interface Subscription {
  key: string;
  contract: Address;
  owner: Owner;
  /** The first block of its transfers or creations. Absent while it is stored as `latest`. */
  start?: number;
  /** Differs when it has been deactivated and activated again. */
  activation: string;
  /** False until its activation has got past the point where its backfills are added. */
  isActive: boolean;
  listeners: (Listener & { label: Label })[];
}

/** Short, and free of separators, so that it fits into a name. */
export function subscriptionKeyOf(
  { pool, poolData }: Omit<Owner, 'address'>,
  contract = '',
): string {
  const text = pool ? poolKeyOf(pool, poolData) : contract;
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}

export function kindsOf({ owner }: Subscription): EventKinds[] {
  return owner.pool ? ['transfers', 'approvals'] : ['creations'];
}

/** Listeners must come oldest first, since the first names its subscription's activation. */
export function addListener(
  subscriptions: Map<string, Subscription>,
  listener: Listener,
  { label, ...owner }: ListenerIdentity,
  contract: Address,
): void {
  const key = subscriptionKeyOf(owner, contract);
  const subscription = subscriptions.get(key) ?? {
    key,
    contract,
    owner,
    activation: listener.id,
    isActive: false,
    listeners: [],
  };
  subscriptions.set(key, subscription);
  if (subscription.listeners.some(({ id }) => id === listener.id)) return;
  subscription.listeners.push({ ...listener, label });
  subscription.isActive ||= label === (owner.pool ? POOL_LABELS : CREATION_LABELS).at(-1);
  subscription.start = firstBlockOf(subscription);
}

function firstBlockOf({ owner: { pool }, listeners }: Subscription): number | undefined {
  if (pool && pool.block !== 'latest') return Number(pool.block ?? 0);
  const blocks = listeners.flatMap(({ label, fromBlock }) =>
    label === 'ApprovalForAll' ? [] : (fromBlock ?? []),
  );
  if (blocks.length === 0) return undefined;
  // A creation that is announced again brings a deleted pool back, so a base starts late.
  return pool ? Math.min(...blocks) : Math.max(...blocks);
}
