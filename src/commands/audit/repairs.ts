import type { Finding } from './compare.js';

/** From where a replay would bring what core lacks; undefined if it lacks nothing. */
export function firstBlockToReplay(findings: Finding[]): number | undefined {
  const lacking = findings.filter(({ what, problem, chain }) =>
    what === 'transfer' ? problem === 'missing' : what === 'approval' && chain,
  );
  const first = lacking.reduce((least, { block = least }) => Math.min(least, block), Infinity);
  return first < Infinity ? first : undefined;
}

export function whyBeyondRepair(findings: Finding[], isOnEthconnect: boolean): string[] {
  if (isOnEthconnect)
    return ['Nothing is repaired on ethconnect: core could count a replayed transfer twice.'];
  const hasTransfers = findings.some(({ what }) => what === 'transfer');
  const reasons = findings.flatMap(({ what, problem }) => {
    if (problem === 'unverified')
      return 'The node has no receipt for an event that only core has. A fork may have dropped it: ask another node.';
    if (what === 'approval')
      return 'Core ignores an approval that it has had, so this one stays wrong until its holder sets it again.';
    if (what === 'balance') {
      return hasTransfers
        ? []
        : "Core's balances do not add up from its own transfers, and no event can mend that.";
    }
    return problem === 'missing'
      ? "Core did not store a transfer that it was sent again: read core's log."
      : 'No event can take a transfer back. To start afresh, delete the pool in core and create it again over the same ids: see docs/audit.md.';
  });
  return [...new Set(reasons)];
}
