import { groupBy } from '../../plumbing/group-by.js';
import type { CorePool } from '../clients/core-api.js';
import { EXIT } from '../command.js';
import { contradictionInWords, type Contradiction } from '../ledgers/holdings.js';
import type { Uncovered } from '../ledgers/uncovered.js';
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
  contradictions: Contradiction[];
  notes: string[];
}

export interface Report {
  verdict: Verdict;
  /** Only on ethconnect. */
  balancesOnly: boolean;
  pools: PoolReport[];
  /** By contract. They count for no verdict. */
  uncovered: Uncovered[];
  /** The names of the ERC-1155 pools that are another connector's, and were left out. */
  otherPools: string[];
}

export const NO_REPORT = {
  verdict: 'unknown',
  balancesOnly: false,
  pools: [],
  uncovered: [],
  otherPools: [],
};

export const EXIT_CODES = { agrees: EXIT.ok, differs: EXIT.faultFound, unknown: EXIT.couldNotTell };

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

export function namesOf({ name, id, pool }: CorePool): Pick<PoolReport, 'name' | 'id' | 'locator'> {
  return { name, id, locator: pool.locator };
}

/** One pool that differs is an answer, whatever is unknown of the others. */
export function verdictOn(pools: PoolReport[]): Verdict {
  const has = (verdict: Verdict): boolean => pools.some((pool) => pool.verdict === verdict);
  return has('differs') ? 'differs' : has('unknown') ? 'unknown' : 'agrees';
}

export function inText({ verdict, balancesOnly, pools, uncovered, otherPools }: Report): string {
  const caveat = ' Only balances were compared, as event ids are not stable on ethconnect.';
  const others =
    otherPools.length > 0 ? [`Left out, as another connector's: ${otherPools.join(', ')}`] : [];
  const lines = [...pools.flatMap(poolLines), ...uncovered.map(uncoveredLine), ...others];
  return [...lines, '', LAST_WORDS[verdict] + (balancesOnly ? caveat : '')].join('\n');
}

function uncoveredLine({ contract, transfers, ids }: Uncovered): string {
  const more = ids.length > SHOWN_OF_A_KIND ? ', …' : '';
  const shown = ids.slice(0, SHOWN_OF_A_KIND).join(', ') + more;
  return `${contract} also has ${transfers} transfers of ids that no pool covers: ${shown}`;
}

function poolLines(pool: PoolReport): string[] {
  const { name, verdict, toBlock, transfers, repaired, findings, contradictions, notes } = pool;
  const extent =
    transfers === undefined ? '' : ` (${transfers} transfers up to block ${String(toBlock)})`;
  const mended = repaired > 0 ? `, after ${repaired} differences were repaired` : '';
  const byKind = [...groupBy(findings, ({ what }) => what)];
  const shown = byKind.flatMap(([kind, all]) => firstFew(all, findingLine, `${kind}s`));
  shown.push(...firstFew(contradictions, contradictionInWords, 'balances'), ...notes);
  return [`${name}: ${POOL_WORDS[verdict]}${extent}${mended}`, ...shown.map((line) => `  ${line}`)];
}

function firstFew<T>(all: T[], inWords: (one: T) => string, plural: string): string[] {
  const more = all.length - SHOWN_OF_A_KIND;
  const rest = more > 0 ? [`and ${more} more ${plural}, which --json lists`] : [];
  return [...all.slice(0, SHOWN_OF_A_KIND).map(inWords), ...rest];
}

function findingLine({ what, problem, subject, chain, core }: Finding): string {
  const sides = chain && core ? `the chain has ${chain}, core has ${core}` : (chain ?? core);
  return `${problem} ${what} ${subject}: ${String(sides)}`;
}
