import { CREATION_LABELS, type Label } from '../../pools/listener-name.js';
import type { Member } from '../../pools/members.js';
import { LANES, type Debt } from '../../pools/notes/debt.js';

/** Asked for by an operator: transfers only, and from any block, whatever the pool's own. */
function isReplay({ lane, reading, member }: Debt): boolean {
  return lane === 'transfers' && reading === 'again' && member !== undefined;
}

export function labelsOwed(debt: Debt): Label[] {
  const labels: Label[] = LANES[debt.lane];
  return isReplay(debt) ? labels.filter((label) => !CREATION_LABELS.includes(label)) : labels;
}

/** The first block that `debt` owes to `member`; Infinity if it owes it nothing. */
export function firstBlockOwed(debt: Debt, member: Member): number {
  if ((debt.lane === 'creations') === (member.owner.pool !== undefined)) return Infinity;
  if (debt.lane === 'approvals' || isReplay(debt)) return debt.from;
  return Math.max(debt.from, member.start ?? (debt.member ? 0 : Infinity));
}
