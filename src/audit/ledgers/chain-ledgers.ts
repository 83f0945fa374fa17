import type { Call } from '../../blockchain/call.js';
import { retry } from '../../blockchain/retry.js';
import { LABELS_BY_SIGNATURE, type Label } from '../../erc1155/contract-abi.js';
import { decodeLog, type ChainLog } from '../../erc1155/decode-log.js';
import type { Pool } from '../../erc1155/locator.js';
import type { Address } from '../../erc1155/values.js';
import type { ChainReader } from '../../events/chain-reader.js';
import { blockOf } from '../../events/position.js';
import { SubscriptionIndex } from '../../store/subscription-index.js';
import { messageOf } from '../../validation/invalid-input.js';
import { movementOf, type Ledger } from './entries.js';

const LABELS: Label[] = ['TransferSingle', 'TransferBatch', 'ApprovalForAll'];
/** One failed read must not end an audit, but a person waits to hear of an outage. */
const RETRIES = {
  initialMs: 500,
  factor: 2,
  limitMs: 2000,
  maxRetries: 2,
  shouldRetry: () => true,
};

/** The ledgers of one contract's pools, as its logs have them. The contract is read once for all. */
export class ChainLedgers {
  logs = 0;
  scanned = 0;
  private highest = -1;
  private failure?: Error;
  private readonly closed = new AbortController();
  private reading?: Promise<void>;
  private readonly index: SubscriptionIndex<{ owner: { pool: Pool }; ledger: Ledger }>;

  /** @param head the last block to record; absent on ethconnect, whose ids are also not unique */
  constructor(
    private readonly reader: ChainReader,
    private readonly contract: Address,
    ledgers: { pool: Pool; ledger: Ledger }[],
    private readonly head: number | undefined,
  ) {
    this.index = new SubscriptionIndex(
      ledgers.map(({ pool, ledger }) => ({ owner: { pool }, ledger })),
    );
  }

  /**
   * Logs that were still waiting for confirmations go on coming in afterwards, as they do in core.
   * @returns the block up to which the ledgers are whole
   */
  fill(fromBlock: number, call: Call): Promise<number> {
    const own = { ...call, signal: AbortSignal.any([call.signal, this.closed.signal]) };
    return new Promise((resolve, reject) => {
      this.reading = this.read(fromBlock, own, resolve).catch((error: unknown) => {
        this.failure = new Error(
          `the logs of ${this.contract} cannot be read: ${messageOf(error)}`,
        );
        reject(this.failure);
      });
    });
  }

  throwIfFailed(): void {
    if (this.failure) throw this.failure;
  }

  async close(): Promise<void> {
    this.closed.abort();
    await this.reading;
  }

  private read(fromBlock: number, call: Call, onWhole: (block: number) => void): Promise<void> {
    const { reader, contract, head } = this;
    const startedAt = Date.now() / 1000;
    let [from, target] = [fromBlock, head ?? Infinity];
    const attempt = async (): Promise<void> => {
      const query = {
        contract,
        labels: LABELS,
        from,
        to: head,
        withoutDetails: true,
        isStrict: true,
      };
      for await (const { logs, through, scanned = through } of reader.read(query, call)) {
        for (const log of logs) this.record(log);
        this.scanned = Math.max(this.scanned, scanned);
        from = Math.max(from, Math.min(through, this.highest) + 1 - reader.margin);
        // ethconnect tells no head, and a busy contract is never silent. A new log stands in.
        const fresh = head === undefined && logs.find((log) => Number(log.timestamp) >= startedAt);
        if (fresh) target = Math.min(target, blockOf(fresh));
        if (through >= target) onWhole(head ?? Math.min(this.highest, through));
      }
    };
    return retry(attempt, RETRIES, call);
  }

  private record(log: ChainLog): void {
    const label = LABELS_BY_SIGNATURE.get(log.info.signature);
    if (!label || blockOf(log) > (this.head ?? Infinity)) return;
    this.logs++;
    this.highest = Math.max(this.highest, blockOf(log));
    const suffix = this.head === undefined ? ` ${log.info.transactionHash}` : '';
    for (const { subscription, items } of this.index.concernedBy(log, label)) {
      const { transfers, approvals } = subscription.ledger;
      for (const { event, data } of decodeLog(
        log,
        { namespace: '', ...subscription.owner },
        items,
      )) {
        if (event === 'token-pool') continue;
        if (event !== 'token-approval') transfers.set(data.id + suffix, movementOf(data));
        else if (data.id > (approvals.get(data.subject)?.id ?? '')) {
          approvals.set(data.subject, { id: data.id, approved: data.approved });
        }
      }
    }
  }
}
