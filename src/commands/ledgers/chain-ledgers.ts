import type { Call } from '../../blockchain/call.js';
import { LABELS_BY_SIGNATURE, TRANSFER_LABELS, type Label } from '../../erc1155/contract-abi.js';
import { decodeLog, type ChainLog } from '../../erc1155/decode-log.js';
import type { Pool } from '../../erc1155/locator.js';
import { blockOf } from '../../erc1155/position.js';
import type { Address } from '../../erc1155/values.js';
import { retryTwice } from '../../plumbing/retry.js';
import { SubscriptionIndex } from '../../store/subscription-index.js';
import { messageOf } from '../../validation/invalid-input.js';
import type { Reading } from '../chain/upstream.js';
import { ChainLedger } from './chain-ledger.js';
import type { UncoveredCount } from './uncovered.js';

export const LABELS: Label[] = [...TRANSFER_LABELS, 'ApprovalForAll'];
const RETRY_MS = 500;
/** For how many quiet periods the reading may stand still, and for how long at least. */
const STALL = { periods: 4, leastMs: 30_000 };
const NO_PROGRESS =
  "the scan does not reach the head: evmconnect's checkpointBlockGap may be raised, or the node may refuse its filters; audit with RPC_URL";

/** The blocks to read. */
export interface Extent {
  from: number;
  /** Absent on ethconnect, whose ids are also not unique. */
  head?: number;
  /** Otherwise logs near it may still wait for confirmations, unseen. */
  isConfirmed: boolean;
}

interface Entry {
  pool: Pool;
  ledger: ChainLedger;
}

/** The ledgers of one contract's pools, as its logs have them. The contract is read once for all. */
export class ChainLedgers {
  logs = 0;
  scanned = 0;
  private highest = -1;
  private stall?: string;
  private readonly index = new SubscriptionIndex(this.entries.map((owner) => ({ owner })));

  constructor(
    private readonly reading: Reading,
    private readonly contract: Address,
    private readonly entries: Entry[],
    private readonly extent: Extent,
    private readonly uncovered?: UncoveredCount,
  ) {}

  /** @returns the block up to which the ledgers are whole */
  async fill(): Promise<number> {
    const { upstream, call } = this.reading;
    const deadlineMs = Math.max(STALL.periods * upstream.settings.feedQuietMs, STALL.leastMs);
    const stuck = new AbortController();
    const watchdog = setTimeout(() => stuck.abort(), deadlineMs);
    const own = { ...call, signal: AbortSignal.any([call.signal, stuck.signal]) };
    try {
      return await this.read(() => watchdog.refresh(), own);
    } catch (error) {
      const reason = stuck.signal.aborted ? (this.stall ?? NO_PROGRESS) : messageOf(error);
      throw new Error(`the logs of ${this.contract} cannot be read: ${reason}`, { cause: error });
    } finally {
      clearTimeout(watchdog);
    }
  }

  /** One that it has already, or of other blocks, changes nothing. */
  private record(log: ChainLog): void {
    const { from, head } = this.extent;
    const label = LABELS_BY_SIGNATURE.get(log.info.signature);
    if (!label || blockOf(log) < from || blockOf(log) > (head ?? Infinity)) return;
    this.logs++;
    this.highest = Math.max(this.highest, blockOf(log));
    this.uncovered?.add(log, label);
    const suffix = head === undefined ? ` ${log.info.transactionHash}` : '';
    for (const { subscription, items } of this.index.concernedBy(log, label)) {
      const { pool, ledger } = subscription.owner;
      for (const one of decodeLog(log, { namespace: '', pool }, items))
        if (one.event !== 'token-pool') ledger.record(one, one.data.id + suffix);
    }
  }

  private async read(onProgress: () => void, call: Call): Promise<number> {
    const { reader } = this.reading;
    const { head, isConfirmed } = this.extent;
    const startedAt = Date.now() / 1000;
    let [from, target] = [this.extent.from, head ?? Infinity];
    /** @returns false if the reader has ended early */
    const attempt = async (): Promise<boolean> => {
      const scope = { contract: this.contract, labels: LABELS, from, to: head };
      const pages = reader.read({ ...scope, withoutDetails: true, isStrict: true }, call);
      for await (const { logs, through, scanned = through, stall } of pages) {
        for (const log of logs) this.record(log);
        const reached = Math.min(scanned, target);
        const isOld = (log: ChainLog): boolean => blockOf(log) <= target;
        if (reached > this.scanned || (!this.stall && logs.some(isOld))) onProgress();
        this.stall = reached > this.scanned ? stall : (stall ?? this.stall);
        this.scanned = Math.max(this.scanned, reached);
        from = Math.max(from, Math.min(through, this.highest) + 1 - reader.margin);
        // ethconnect tells no head, and a busy contract is never silent. A new log stands in.
        const fresh = head === undefined && logs.find((log) => Number(log.timestamp) >= startedAt);
        if (fresh) target = Math.min(target, blockOf(fresh));
        if (through >= target) return true;
      }
      return false;
    };
    while (!(await retryTwice(attempt, RETRY_MS, call))) call.signal.throwIfAborted();
    return isConfirmed ? target : Math.min(this.highest, target);
  }
}
