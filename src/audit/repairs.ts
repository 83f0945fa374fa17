import { MAX_WITHOUT_DATA } from '../pools/pool-status.dto.js';
import type { Finding } from './compare.js';

interface Replay {
  fromBlock: number;
  withoutData?: string[];
}

/** In the order in which they are tried. Each gives the replays for what is still wrong. */
export const REPAIRS: ((findings: Finding[]) => Replay[])[] = [asTheyWere, withoutTheirData];

function asTheyWere(findings: Finding[]): Replay[] {
  const lacking = findings.filter(
    (one) => isMissingTransfer(one) || (one.what === 'approval' && one.chain),
  );
  return lacking.length > 0 ? [{ fromBlock: firstBlockOf(lacking) }] : [];
}

/** Core drops a transfer whose `data` names a transaction of another kind. */
function withoutTheirData(findings: Finding[]): Replay[] {
  const missing = findings.filter(isMissingTransfer);
  const replays: Replay[] = [];
  while (missing.length > 0) {
    const some = missing.splice(0, MAX_WITHOUT_DATA);
    replays.push({
      fromBlock: firstBlockOf(some),
      withoutData: some.map(({ subject }) => subject),
    });
  }
  return replays;
}

export function whyBeyondRepair(findings: Finding[], isOnEthconnect: boolean): string[] {
  if (isOnEthconnect)
    return ['Nothing is repaired on ethconnect: core could count a replayed transfer twice.'];
  const hasTransfers = findings.some(({ what }) => what === 'transfer');
  const reasons = findings.flatMap(({ what, problem }) => {
    if (problem === 'unverified') {
      return 'The node has no receipt for an event that only core has. A fork may have dropped it: ask another node.';
    }
    if (what === 'approval') {
      return 'Core ignores an approval that it has had, so this one stays wrong until its holder sets it again.';
    }
    if (what === 'balance') {
      return hasTransfers
        ? []
        : "Core's balances do not add up from its own transfers, and no event can mend that.";
    }
    return problem === 'missing'
      ? "Core did not store a transfer that it was sent again, even without its data: read core's log."
      : 'No event can take a transfer back. To start afresh, delete the pool in core and create it again over the same ids: see docs/audit.md.';
  });
  return [...new Set(reasons)];
}

function isMissingTransfer({ what, problem }: Finding): boolean {
  return what === 'transfer' && problem === 'missing';
}

function firstBlockOf(findings: Finding[]): number {
  return findings.reduce((first, { block = first }) => Math.min(first, block), Infinity);
}
