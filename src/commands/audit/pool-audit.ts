import { decodeLog, type ChainLog } from '../../erc1155/decode-log.js';
import { blockOf } from '../../erc1155/position.js';
import { changedIndexMeaning } from '../../erc1155/token-id.js';
import type { CoreApi, CorePool } from '../clients/core-api.js';
import { ChainLedger } from '../ledgers/chain-ledger.js';
import { CoreLedger } from '../ledgers/core-ledger.js';
import {
  blockIn,
  movementOf,
  splitHolder,
  splitMovement,
  transactionIn,
} from '../ledgers/entries.js';
import { Holdings, type Contradiction } from '../ledgers/holdings.js';
import { compare, type Finding, type Scope } from './compare.js';
import { whyBeyondRepair } from './repairs.js';
import { namesOf, type PoolReport, type Verdict } from './report.js';

/** An event that core has and the logs lack. */
export interface Surplus {
  /** As core's API names it. */
  collection: string;
  id: string;
}

const CONTRADICTED =
  "The contract's balances are not what its logs add up to, so the logs prove nothing about core. Either the node has left logs out, or the contract has changed balances without them, or before EARLIEST_BLOCK.";

const RENUMBERED =
  'A transaction has both a missing and an extra transfer, so an upgrade of the node has most likely renumbered its logs, or a fork has moved it. Nothing is repaired in this pool, and do not replay it: core would count those transfers twice.';

/** What is known of one pool, on both sides. */
export class PoolAudit {
  readonly holdings = new Holdings();
  readonly ledger = new ChainLedger(this.holdings);
  readonly inCore = new CoreLedger(this.core, this.of.id);
  findings: Finding[] = [];
  whyNoBalances?: string;
  /** Why the findings may yet go away by themselves. */
  whyPending?: string;
  refusal?: string;
  /** Before the repair, if there was one. */
  foundAtFirst?: number;
  private contradictions: Contradiction[] = [];
  /** By the id of each event of core whose receipt has been asked for. */
  private readonly receipts = new Map<string, { transactionHash?: string; wasFound: boolean }>();
  /** A receipt has had an event that the logs lacked, so they may lack others. */
  private lackedLogs = false;

  constructor(
    readonly of: CorePool,
    private readonly core: CoreApi,
  ) {}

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

  get receiptsAsked(): number {
    return this.receipts.size;
  }

  get mayBeRepaired(): boolean {
    return !this.whyPending && !this.isRenumbered;
  }

  /** Whether some transaction has a transfer that core lacks, and one that only core has. */
  private get isRenumbered(): boolean {
    const transfers = this.findings.filter(({ what }) => what === 'transfer');
    const isMissing = ({ problem }: Finding): boolean => problem === 'missing';
    const lacking = new Set(transfers.filter(isMissing).map((one) => transactionIn(one.subject)));
    return transfers.some((one) => {
      const { transactionHash = '' } = this.receipts.get(one.subject) ?? {};
      const ids = isMissing(one) ? [] : [one.subject, ...this.ledger.idsIn(transactionHash)];
      return ids.some((id) => lacking.has(transactionIn(id)));
    });
  }

  /** Those in `scope` whose receipts have not been asked for. */
  surplus({ fromBlock, toBlock }: Scope): Surplus[] {
    const { ledger, inCore, receipts } = this;
    const transfers = [...inCore.transfers.keys()].filter((id) => !ledger.transfers.has(id));
    const approvals = [...inCore.approvals].flatMap(([subject, { id }]) =>
      id > (ledger.approvals.get(subject)?.id ?? '') ? id : [],
    );
    const isDue = (id: string): boolean =>
      blockIn(id) >= fromBlock && blockIn(id) <= toBlock && !receipts.has(id);
    return Object.entries({ transfers, approvals }).flatMap(([collection, ids]) =>
      ids.filter(isDue).map((id) => ({ collection, id })),
    );
  }

  /**
   * An event that its receipt has, and the logs lack, counts as the chain's under core's id.
   * @param logs the contract's in that receipt, if the node has one
   */
  holdAgainstReceipt({ id }: Surplus, transactionHash?: string, logs?: ChainLog[]): void {
    this.receipts.set(id, { transactionHash, wasFound: logs !== undefined });
    if (!transactionHash || !logs) return;
    const events = logs
      .filter((log) => blockOf(log) === blockIn(id))
      .flatMap((log) => decodeLog(log, { namespace: '', pool: this.of.pool }));
    const { transfers, approvals } = this.inCore;
    const lacked = this.ledger.lackedAmong(events, transactionHash);
    const same = lacked.findLast(({ event, data }) =>
      event === 'token-approval'
        ? approvals.get(data.subject)?.id === id
        : event !== 'token-pool' && transfers.get(id) === movementOf(data),
    );
    if (!same) return;
    this.ledger.record(same, id);
    this.lackedLogs = true;
  }

  compare(scope: Scope): void {
    const isDisproved = (id: string): boolean => this.receipts.get(id)?.wasFound === true;
    this.findings = compare(this.ledger, this.inCore, scope, isDisproved);
  }

  /** Adds what core had before the logs begin, and each holder that only core knows of. Once only. */
  completeHoldings({ fromBlock }: Scope): void {
    const idOf = (tokenIndex = ''): bigint => this.of.pool.startId + BigInt(tokenIndex);
    for (const [id, movement] of this.inCore.transfers)
      if (blockIn(id) < fromBlock)
        this.holdings.apply(movement, idOf(splitMovement(movement).tokenIndex));
    for (const holder of this.inCore.balances.keys()) {
      const [account, tokenIndex] = splitHolder(holder);
      this.holdings.add(account, idOf(tokenIndex), 0n);
    }
  }

  /** Logs that the contract contradicts prove nothing about core. */
  contradict(contradictions: Contradiction[]): void {
    this.contradictions = contradictions;
    if (this.contradictions.length > 0) this.findings = [];
  }

  report({ toBlock, balancesOnly }: Scope, wasToRepair: boolean): PoolReport {
    const { findings, contradictions, refusal, foundAtFirst = 0, whyUnknown } = this;
    const isUnknown = contradictions.length > 0 || whyUnknown !== undefined;
    const verdict: Verdict = isUnknown ? 'unknown' : this.differs ? 'differs' : 'agrees';
    const { isRenumbered } = this;
    const isBeyondRepair = wasToRepair && verdict === 'differs' && !refusal && !isRenumbered;
    const indexes = changedIndexMeaning(this.of.pool);
    const notes = [
      contradictions.length > 0 && CONTRADICTED,
      isRenumbered && RENUMBERED,
      whyUnknown && `Could not tell: ${whyUnknown}.`,
      refusal && `Could not repair: ${refusal}.`,
      isBeyondRepair && whyBeyondRepair(findings, balancesOnly),
      indexes && `Warning: ${indexes}.`,
    ].flatMap((note) => note || []);
    const extent = { toBlock, transfers: this.ledger.transfers.size };
    const repaired = Math.max(0, foundAtFirst - findings.length);
    return { ...namesOf(this.of), verdict, ...extent, repaired, findings, contradictions, notes };
  }

  private get whyUnknown(): string | undefined {
    const { findings, whyNoBalances, differs } = this;
    if (differs && this.whyPending) return this.whyPending;
    // A balance that follows from an unverified transfer rests on the contract's word alone.
    const hasProof = findings.some(
      ({ what, problem }) => problem !== 'unverified' && (what !== 'balance' || !whyNoBalances),
    );
    if (hasProof) return undefined;
    if (whyNoBalances) return `the logs could not be held against the contract: ${whyNoBalances}`;
    if (this.lackedLogs) return 'the node has left out logs that its receipts have';
    return differs ? 'core has events that the logs lack, and no receipt to settle it' : undefined;
  }
}
