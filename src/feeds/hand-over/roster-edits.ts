import type { Call } from '../../blockchain/call.js';
import type { Listener } from '../../blockchain/streams/records.js';
import type { Address } from '../../erc1155/values.js';
import { lanesOf, type Member } from '../../pools/members.js';
import { debtToAll, newToken, type Debt } from '../../pools/notes/debt.js';
import type { Context } from '../context.js';
import { CHECKPOINT_GAP, OVERLAP } from '../position.js';
import type { Milestone } from './milestone.js';

/** For a base, and for a pool from `latest`: nothing else says where they are to start. */
export async function pinStarts(context: Context, milestone: Milestone, call: Call): Promise<void> {
  const { roster, api } = context;
  await roster.reload(call);
  const unpinned = roster.all.filter(({ owner, start }) => !owner.pool || start === undefined);
  for (const { listeners } of unpinned) {
    const pinned = listeners.filter(({ label }) => label !== 'ApprovalForAll');
    const states = await Promise.all(pinned.map(({ id }) => api.getListener(id, call)));
    const behind = states.flatMap((state) => (state ? stillToScan(state, milestone) : []));
    const start = Math.min(milestone.block, ...behind);
    for (const { id, fromBlock = -1 } of pinned) {
      if (fromBlock < start) await api.recordFromBlock(id, start, call);
    }
  }
}

/** The block that a listener has got to, unless that is the head. */
function stillToScan({ block, catchingUp }: Listener, { head }: Milestone): number[] {
  if (catchingUp) return [block ?? 0];
  return block !== undefined && block < head - CHECKPOINT_GAP ? [block] : [];
}

/** Whatever the roster has lost, or is about to. */
export async function oweEverything({ roster }: Context, call: Call): Promise<void> {
  await roster.reload(call);
  // Such a pool has had no approvals, and its activation may have missed the flag.
  const halfMade = roster.all.filter(({ owner, isActive }) => owner.pool && !isActive);
  const toAll = roster.contracts.flatMap((contract) => {
    const lanes = new Set(roster.on(contract).members.flatMap(lanesOf));
    return [...lanes].map((lane) => debtToAll(contract, lane));
  });
  await roster.owe([...halfMade.map(firstApprovals), ...toAll], call);
  await roster.mark(call);
}

function firstApprovals({ key: member, contract }: Member): Debt {
  return { token: newToken(), lane: 'approvals', reading: 'first', contract, member, from: 0 };
}

/** @param freshFrom for each contract whose live feed has passed `milestone` */
export async function rewind(
  { roster, api, settings }: Context,
  milestone: Milestone,
  freshFrom: Map<Address, number>,
  call: Call,
): Promise<void> {
  await roster.reload(call);
  const recent = milestone.head - OVERLAP;
  const resets = roster.all.flatMap((member) => {
    const fresh = freshFrom.get(member.contract);
    const debts = lanesOf(member).flatMap((lane) => roster.debts.owedTo(member, lane));
    const isNew = !member.isActive || debts.some(({ reading }) => reading === 'first');
    // It has just been activated, and its listeners are at its start.
    if (fresh === undefined || isNew) return [];
    return member.listeners.map(({ id, label }) => {
      if (label === 'ApprovalForAll') return { id, block: Math.max(fresh, recent) };
      return {
        id,
        block: Math.max(member.start ?? 0, member.owner.pool ? recent : milestone.block),
      };
    });
  });
  // One by one: evmconnect rewrites the whole stream's checkpoint for each, without a lock.
  for (const { id, block } of resets) {
    await api.resetListener(id, Math.max(block, settings.earliestBlock), call);
  }
}
