import type { Finding } from './compare.js';

export type Verdict = 'agrees' | 'differs' | 'unknown';

export interface PoolReport {
  name: string;
  id: string;
  locator: string;
  verdict: Verdict;
  /** The last block that was compared. */
  toBlock?: number;
  /** On the chain. */
  transfers?: number;
  /** How many findings `--repair` has made go away. */
  repaired: number;
  findings: Finding[];
  notes: string[];
}

export interface Report {
  verdict: Verdict;
  /** Only on ethconnect. */
  balancesOnly: boolean;
  pools: PoolReport[];
}

export const EXIT_CODES: Record<Verdict, number> = { agrees: 0, differs: 1, unknown: 2 };

const SHOWN_OF_A_KIND = 10;
const POOL_WORDS = {
  agrees: 'agrees with the chain',
  differs: 'DIFFERS from the chain',
  unknown: 'could not tell',
};
const LAST_WORDS = {
  agrees: "Core's ledger is the chain's.",
  differs: "Core's ledger is not the chain's.",
  unknown: "Could not tell whether core's ledger is the chain's.",
};

/** One pool that differs is an answer, whatever is unknown of the others. */
export function verdictOn(pools: PoolReport[]): Verdict {
  const has = (verdict: Verdict): boolean => pools.some((pool) => pool.verdict === verdict);
  return has('differs') ? 'differs' : has('unknown') ? 'unknown' : 'agrees';
}

export function inText({ verdict, balancesOnly, pools }: Report): string {
  const caveat = balancesOnly
    ? ' Only balances were compared, as event ids are not stable on ethconnect.'
    : '';
  return [...pools.flatMap(poolLines), '', LAST_WORDS[verdict] + caveat].join('\n');
}

function poolLines({
  name,
  verdict,
  toBlock,
  transfers,
  repaired,
  findings,
  notes,
}: PoolReport): string[] {
  const extent =
    transfers === undefined ? '' : ` (${transfers} transfers up to block ${String(toBlock)})`;
  const mended = repaired > 0 ? `, after ${repaired} differences were repaired` : '';
  const shown = (['transfer', 'balance', 'approval'] as const).flatMap((what) => {
    const all = findings.filter((one) => one.what === what);
    const more = all.length - SHOWN_OF_A_KIND;
    const rest = more > 0 ? [`and ${more} more ${what}s, which --json lists`] : [];
    return [...all.slice(0, SHOWN_OF_A_KIND).map(findingLine), ...rest];
  });
  return [
    `${name}: ${POOL_WORDS[verdict]}${extent}${mended}`,
    ...[...shown, ...notes].map((line) => `  ${line}`),
  ];
}

function findingLine({ what, problem, subject, chain, core }: Finding): string {
  const sides = chain && core ? `the chain has ${chain}, core has ${core}` : (chain ?? core);
  return `${problem} ${what} ${subject}: ${String(sides)}`;
}
