import type { CoreSnapshot } from '../ledgers/core-ledger.js';
import { apply, blockIn, inWords, type Approval, type Ledger } from '../ledgers/entries.js';

export interface Finding {
  what: 'transfer' | 'balance' | 'approval';
  /** `missing` from core, `extra` in core, `different`, or in core alone but `unverified` by a receipt. */
  problem: 'missing' | 'extra' | 'different' | 'unverified';
  /** A transfer's event id, a holder, or an approval's `<account>:<operator>`. */
  subject: string;
  /** Of the log; a balance has none. */
  block?: number;
  chain?: string;
  core?: string;
}

type Sides = Pick<Finding, 'chain' | 'core'>;

export interface Scope {
  fromBlock: number;
  toBlock: number;
  balancesOnly: boolean;
}

/**
 * What core has of other blocks than those in scope is taken on trust.
 * @param isDisproved whether the receipt of an event that the logs lack has been seen to lack it too
 */
export function compare(
  chain: Ledger,
  core: CoreSnapshot,
  scope: Scope,
  isDisproved: (eventId: string) => boolean,
): Finding[] {
  const isInScope = (id: string): boolean =>
    blockIn(id) >= scope.fromBlock && blockIn(id) <= scope.toBlock;
  const excess = new Map(core.unexplained);
  const transfers: Finding[] = [];
  for (const [subject, onChain, inCore] of pairs(chain.transfers, core.transfers)) {
    if (onChain === inCore || !isInScope(subject)) continue;
    if (onChain) apply(onChain, excess, -1n);
    if (inCore) apply(inCore, excess);
    if (scope.balancesOnly) continue;
    const sides = { chain: onChain && inWords(onChain), core: inCore && inWords(inCore) };
    const found = finding('transfer', subject, sides, subject);
    transfers.push(onChain || isDisproved(subject) ? found : { ...found, problem: 'unverified' });
  }
  const balances = [...excess].map(([holder, tooMuch]) => {
    const balance = core.balances.get(holder) ?? 0n;
    return finding('balance', holder, { chain: String(balance - tooMuch), core: String(balance) });
  });
  if (scope.balancesOnly) return balances;

  const approvals: Finding[] = [];
  for (const [subject, onChain, inCore] of pairs(chain.approvals, core.approvals)) {
    if (onChain?.approved === inCore?.approved) continue;
    // An older one than any that was read is no excuse, once the chain has a later one.
    if (inCore && (onChain ? blockIn(inCore.id) > scope.toBlock : !isInScope(inCore.id))) continue;
    const sides = { chain: onChain && stateOf(onChain), core: inCore && stateOf(inCore) };
    const found = finding('approval', subject, sides, (onChain ?? inCore)?.id);
    const isUnverified = inCore && inCore.id > (onChain?.id ?? '') && !isDisproved(inCore.id);
    approvals.push(isUnverified ? { ...found, problem: 'unverified' } : found);
  }
  transfers.sort((one, other) => (one.subject < other.subject ? -1 : 1));
  return [...transfers, ...balances, ...approvals];
}

function finding(what: Finding['what'], subject: string, sides: Sides, eventId?: string): Finding {
  const problem = !sides.core ? 'missing' : sides.chain ? 'different' : 'extra';
  return { what, problem, subject, block: eventId ? blockIn(eventId) : undefined, ...sides };
}

function* pairs<T>(left: Map<string, T>, right: Map<string, T>): Generator<[string, T?, T?]> {
  for (const [key, value] of left) yield [key, value, right.get(key)];
  for (const [key, value] of right) if (!left.has(key)) yield [key, undefined, value];
}

function stateOf({ approved }: Approval): string {
  return approved ? 'approved' : 'revoked';
}
