import type { Call } from '../../blockchain/call.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import { decodeLog } from '../../erc1155/decode-log.js';
import type { Pool } from '../../erc1155/locator.js';
import type { Address } from '../../erc1155/values.js';
import { MemberIndex } from '../../feeds/member-index.js';
import { blockOf } from '../../feeds/position.js';
import type { Label } from '../../pools/listener-name.js';
import type { Upstream } from '../upstream.js';
import { movementOf, type Ledger } from './entries.js';
import { LogReader } from './log-reader.js';

const KINDS: Label[] = ['TransferSingle', 'TransferBatch', 'ApprovalForAll'];

/** The ledgers of one contract's pools, as its logs have them. The contract is read once for all. */
export class ChainLedgers {
  logs = 0;
  private highest = -1;
  private readonly index: MemberIndex<{ owner: { pool: Pool }; ledger: Ledger }>;
  private readonly readers: LogReader[];

  /** @param head the last block to record; absent on ethconnect, whose ids are also not unique */
  constructor(
    upstream: Upstream,
    contract: Address,
    ledgers: { pool: Pool; ledger: Ledger }[],
    private readonly head: number | undefined,
  ) {
    this.index = new MemberIndex(ledgers.map(({ pool, ledger }) => ({ owner: { pool }, ledger })));
    const onLog = (log: ListenerLog, label: Label): void => this.record(log, label);
    this.readers = KINDS.map((label) => new LogReader(upstream, contract, label, onLog));
  }

  get scanned(): number {
    return Math.min(...this.readers.map(({ scanned }) => scanned));
  }

  /**
   * Logs that were still waiting for confirmations go on coming in afterwards, as they do in core.
   * @returns the block up to which the ledgers are whole
   */
  async fill(call: Call): Promise<number> {
    // All settled, so that no stream is still being made when they are closed.
    const outcomes = await Promise.allSettled(
      this.readers.map((one) => one.readUpTo(this.head, call)),
    );
    const blocks = outcomes.map((outcome) => {
      if (outcome.status === 'rejected') throw outcome.reason;
      return outcome.value;
    });
    return this.head ?? Math.min(this.highest, ...blocks);
  }

  throwIfFailed(): void {
    for (const reader of this.readers) reader.throwIfFailed();
  }

  async close(call: Call): Promise<void> {
    await Promise.all(this.readers.map((reader) => reader.close(call)));
  }

  private record(log: ListenerLog, label: Label): void {
    if (blockOf(log) > (this.head ?? Infinity)) return;
    this.logs++;
    this.highest = Math.max(this.highest, blockOf(log));
    const suffix = this.head === undefined ? ` ${log.info.transactionHash}` : '';
    for (const { member, items } of this.index.concernedBy(log, label)) {
      const { transfers, approvals } = member.ledger;
      for (const { event, data } of decodeLog(log, { namespace: '', ...member.owner }, items)) {
        if (event === 'token-pool') continue;
        if (event !== 'token-approval') transfers.set(data.id + suffix, movementOf(data));
        else if (data.id > (approvals.get(data.subject)?.id ?? '')) {
          approvals.set(data.subject, { id: data.id, approved: data.approved });
        }
      }
    }
  }
}
