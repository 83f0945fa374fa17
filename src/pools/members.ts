import { createHash } from 'node:crypto';
import type { Listener } from '../blockchain/streams/records.js';
import { address, type Address } from '../erc1155/values.js';
import {
  CREATION_LABELS,
  parseListenerName,
  POOL_LABELS,
  type Label,
  type ListenerIdentity,
} from './listener-name.js';
import type { Lane } from './notes/debt.js';
import { poolKeyOf } from './pool-ref.js';

export type Owner = Omit<ListenerIdentity, 'label'>;

/** Whom a contract's logs are read for: a pool, or the base that hears of each new pool. */
export interface Member {
  key: string;
  contract: Address;
  owner: Owner;
  /** The first block of its transfers or creations. Absent while it is stored as `latest`. */
  start?: number;
  /** False until its activation has got past the point where its history is noted. */
  isActive: boolean;
  listeners: (Listener & { label: Label })[];
}

/** Short, and free of separators, so that it fits into a name. */
export function memberKeyOf({ pool, poolData }: Omit<Owner, 'address'>, contract = ''): string {
  const text = pool ? poolKeyOf(pool, poolData) : contract;
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}

export function lanesOf({ owner }: Member): Lane[] {
  return owner.pool ? ['transfers', 'approvals'] : ['creations'];
}

/** @param listeners of a roster, oldest first, as the members then are */
export function membersOf(listeners: Iterable<Listener>): Map<string, Member> {
  const members = new Map<string, Member>();
  for (const listener of listeners) addListener(members, listener);
  return members;
}

/** @returns the member that it is of, unless it is not ours */
export function addListener(members: Map<string, Member>, listener: Listener): Member | undefined {
  const identity = parseListenerName(listener.name);
  const contract = listener.address ?? address.parse(identity?.address);
  if (!identity || !contract) return undefined;
  const { label, ...owner } = identity;
  const key = memberKeyOf(owner, contract);
  const member = members.get(key) ?? { key, contract, owner, isActive: false, listeners: [] };
  members.set(key, member);
  if (member.listeners.some(({ id }) => id === listener.id)) return member;
  member.listeners.push({ ...listener, label });
  member.isActive ||= label === (owner.pool ? POOL_LABELS : CREATION_LABELS).at(-1);
  member.start = startOf(member);
  return member;
}

function startOf({ owner: { pool }, listeners }: Member): number | undefined {
  if (pool && pool.block !== 'latest') return Number(pool.block ?? 0);
  const blocks = listeners.flatMap(({ label, fromBlock }) =>
    label === 'ApprovalForAll' ? [] : (fromBlock ?? []),
  );
  if (blocks.length === 0) return undefined;
  // A creation that is announced again brings a deleted pool back, so a base starts late.
  return pool ? Math.min(...blocks) : Math.max(...blocks);
}
