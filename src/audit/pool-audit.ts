import { changedIndexMeaning } from '../erc1155/index-meaning.js';
import type { CoreApi, CorePool } from './clients/core-api.js';
import { compare, type Finding, type Scope } from './compare.js';
import { CoreLedger } from './ledgers/core-ledger.js';
import { blockIn, partsOf, splitHolder, type Ledger } from './ledgers/entries.js';
import { Holdings, type Contradiction } from './ledgers/holdings.js';
import { whyBeyondRepair } from './repairs.js';
import type { PoolReport, Verdict } from './report.js';

/** An event that core has and the logs lack. */
export interface Surplus {
  collection: 'transfers' | 'approvals';
  id: string;
}

const CONTRADICTED =
  "The contract's balances are not what its logs add up to, so the logs prove nothing about core. Either the node has left logs out, or the contract has changed balances without them, or before EARLIEST_BLOCK.";

/** What is known of one pool, on both sides. */
export class PoolAudit {
  readonly ledger: Ledger = { transfers: new Map(), approvals: new Map() };
  readonly holdings = new Holdings();
  readonly inCore: CoreLedger;
  /** Core's events whose receipts have been asked for, and whether the node had one. */
  readonly hadReceipt = new Map<string, boolean>();
  /** A receipt has had one that the logs lacked, so they may lack others. */
  lackedLogs = false;
  findings: Finding[] = [];
  /** Why the contract's balances are not known. */
  unwitnessed?: string;
  /** Why the findings may yet go away by themselves. */
  doubt?: string;
  refusal?: string;
  /** Before the repair, if there was one. */
  foundAtFirst?: number;
  private contradictions: Contradiction[] = [];

  constructor(
    readonly of: CorePool,
    core: CoreApi,
    onTransfer: () => void,
  ) {
    this.inCore = new CoreLedger(core, of.id, onTransfer);
  }

  get differs(): boolean {
    return this.findings.length > 0;
  }

  /** Whether core has a transfer that it should not, or one from after something that it lacks. */
  get showsGap(): boolean {
    let last = -1;
    for (const id of this.inCore.transfers.keys()) last = Math.max(last, blockIn(id));
    return this.findings.some(
      ({ what, problem, block = Infinity }) =>
        block < last || (what === 'transfer' && problem !== 'missing'),
    );
  }

  hasOnChain(eventId: string): boolean {
    const { transfers, approvals } = this.ledger;
    return transfers.has(eventId) || [...approvals.values()].some(({ id }) => id === eventId);
  }

  /** Those in `scope` whose receipts have not been asked for. */
  surplus({ fromBlock, toBlock }: Scope): Surplus[] {
    const { ledger, inCore, hadReceipt } = this;
    const found: Surplus[] = [];
    for (const id of inCore.transfers.keys())
      if (!ledger.transfers.has(id)) found.push({ collection: 'transfers', id });
    for (const [subject, { id }] of inCore.approvals)
      if (id > (ledger.approvals.get(subject)?.id ?? ''))
        found.push({ collection: 'approvals', id });
    return found.filter(
      ({ id }) => blockIn(id) >= fromBlock && blockIn(id) <= toBlock && !hadReceipt.has(id),
    );
  }

  compare(scope: Scope): void {
    const isDisproved = (id: string): boolean => this.hadReceipt.get(id) === true;
    this.findings = compare(this.ledger, this.inCore, scope, isDisproved);
  }

  /** Adds what core had before the logs begin, and each holder that only core knows of. Once only. */
  completeHoldings({ fromBlock }: Scope): void {
    const idOf = (tokenIndex = ''): bigint => this.of.pool.startId + BigInt(tokenIndex);
    for (const [id, movement] of this.inCore.transfers)
      if (blockIn(id) < fromBlock)
        this.holdings.apply(movement, idOf(partsOf(movement).tokenIndex));
    for (const holder of this.inCore.balances.keys()) {
      const [account, tokenIndex] = splitHolder(holder);
      this.holdings.add(account, idOf(tokenIndex), 0n);
    }
  }

  /** @param balances the contract's, for the first so many of its holdings */
  holdAgainst(balances: bigint[]): void {
    this.contradictions = this.holdings.contradictedBy(balances);
    if (this.contradictions.length > 0) this.findings = [];
  }

  report({ toBlock, balancesOnly }: Scope, wasToRepair: boolean): PoolReport {
    const { findings, contradictions, refusal, foundAtFirst = 0 } = this;
    const { id, name, pool } = this.of;
    const doubt = this.whyUnknown;
    const isUnknown = contradictions.length > 0 || doubt !== undefined;
    const verdict: Verdict = isUnknown ? 'unknown' : this.differs ? 'differs' : 'agrees';
    const isBeyondRepair = wasToRepair && verdict === 'differs' && !refusal;
    const indexes = changedIndexMeaning(pool);
    const notes = [
      ...(contradictions.length > 0 ? [CONTRADICTED] : []),
      ...(doubt ? [`Could not tell: ${doubt}.`] : []),
      ...(refusal ? [`Could not repair: ${refusal}.`] : []),
      ...(isBeyondRepair ? whyBeyondRepair(findings, balancesOnly) : []),
      ...(indexes ? [`Warning: ${indexes}.`] : []),
    ];
    return {
      name,
      id,
      locator: pool.locator,
      verdict,
      toBlock,
      transfers: this.ledger.transfers.size,
      repaired: Math.max(0, foundAtFirst - findings.length),
      findings,
      contradictions,
      notes,
    };
  }

  private get whyUnknown(): string | undefined {
    const { findings, unwitnessed, differs } = this;
    if (differs && this.doubt) return this.doubt;
    // A balance that follows from an unverified transfer rests on the contract's word alone.
    const hasProof = findings.some(
      ({ what, problem }) => problem !== 'unverified' && (what !== 'balance' || !unwitnessed),
    );
    if (hasProof) return undefined;
    if (unwitnessed) return `the logs could not be held against the contract: ${unwitnessed}`;
    if (this.lackedLogs) return 'the node has left out logs that its receipts have';
    return differs ? 'core has events that the logs lack, and no receipt to settle it' : undefined;
  }
}
