import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../../blockchain/call.js';
import { dismantle } from '../../blockchain/streams/dismantle.js';
import type { Batch, Inbox } from '../../blockchain/streams/inbox.js';
import { parseEvent, type ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Listener, Stream } from '../../blockchain/streams/records.js';
import type { Switchboard } from '../../blockchain/streams/switchboard.js';
import { EVENTS } from '../../erc1155/contract-abi.js';
import type { Address } from '../../erc1155/values.js';
import { blockOf, CHECKPOINT_GAP } from '../../feeds/position.js';
import type { Label } from '../../pools/listener-name.js';
import { newToken } from '../../pools/notes/debt.js';
import type { Upstream } from '../upstream.js';

const BATCHING = { batchSize: 500, batchTimeoutMs: 10 };
const LOOK_MS = 250;
/** In quiet periods, after which a scan that has not moved is given up. */
const PATIENCE = 3;
const CLEAN_UP_MS = 15_000;

/** Reads one kind of log of one contract, from the start, on a stream and a socket of its own. */
export class LogReader {
  scanned = 0;
  private highest = -1;
  private lastWasFull = false;
  private failure?: unknown;
  private own?: { stream: Stream; board: Switchboard; inbox: Inbox };

  constructor(
    private readonly upstream: Upstream,
    private readonly contract: Address,
    private readonly label: Label,
    private readonly onLog: (log: ListenerLog, label: Label) => void,
  ) {}

  /**
   * Returns once it has had every log up to some block, and reads on until it is closed.
   * @param head that block, where the blockchain connector can tell it
   * @returns that block; Infinity if there was no more to read
   */
  async readUpTo(head: number | undefined, call: Call): Promise<number> {
    const { api, queries, settings } = this.upstream;
    const { feedQuietMs } = settings;
    const { listener, inbox } = await this.open(call);
    let [movedAt, atHeadSince] = [performance.now(), Infinity];
    let progress = 0;
    for (;;) {
      await sleep(LOOK_MS, undefined, { signal: call.signal });
      this.throwIfFailed();
      if (head !== undefined && this.highest > head) return head;
      const state = await api.getListener(listener.id, call);
      if (!state) throw new Error("someone has deleted the audit's listener");
      this.scanned = Math.max(this.highest, state.block ?? 0);
      const now = performance.now();
      const isAtHead = hasReached(state, head) && (await queries.nodeAnswers(call));
      atHeadSince = isAtHead ? Math.min(atHeadSince, now) : Infinity;
      const settledMs = now - atHeadSince - feedQuietMs;
      if (settledMs >= 0 && inbox.silentMs >= feedQuietMs) return Infinity;
      // ethconnect tells no head, and a busy contract is never silent. A log that comes this long
      // after the head was reached is newer than the audit.
      const hasNewLog = settledMs > inbox.silentMs && !this.lastWasFull && this.highest >= 0;
      if (head === undefined && hasNewLog) return this.highest - 1;
      const scannedOfWanted = Math.min(this.scanned, head ?? Infinity);
      const hasMoved = progress !== (progress = scannedOfWanted + this.highest);
      // ethconnect does not tell how far it has come.
      if (hasMoved || (head === undefined && state.catchingUp)) movedAt = now;
      if (now - movedAt > PATIENCE * feedQuietMs) throw this.standstill();
    }
  }

  throwIfFailed(): void {
    if (this.failure === undefined) return;
    const message = `a ${this.label} log of ${this.contract} cannot be read`;
    throw new Error(message, { cause: this.failure });
  }

  async close({ headers, log }: Call): Promise<void> {
    if (!this.own) return;
    const { stream, board } = this.own;
    const signal = AbortSignal.timeout(CLEAN_UP_MS);
    await dismantle(stream, this.upstream.api, board, { headers, log, signal }, signal)
      .catch(() => log.error({ stream: stream.name }, 'could not delete a stream of the audit'))
      .finally(() => board.end());
  }

  private async open(call: Call): Promise<{ listener: Listener; inbox: Inbox }> {
    const { api, boards, settings } = this.upstream;
    const name = this.upstream.newStreamName(newToken());
    const stream = await api.createStream({ name, ...BATCHING }, call);
    const board = boards.create(stream, call.log);
    const inbox = board.open(stream, (batch) => this.take(batch));
    this.own = { stream, board, inbox };
    board.connect();
    const wanted = { address: this.contract, events: [EVENTS[this.label]], methods: [] };
    const spec = { name, ...wanted, fromBlock: settings.earliestBlock };
    return { listener: await api.createListener(stream.id, spec, call), inbox };
  }

  private take(batch: Batch): void {
    try {
      for (const log of batch.events.map(parseEvent)) {
        this.highest = Math.max(this.highest, blockOf(log));
        if (!log.removed) this.onLog(log, this.label);
      }
    } catch (error) {
      this.failure = error;
    }
    this.lastWasFull = batch.events.length >= BATCHING.batchSize;
    batch.ack();
  }

  private standstill(): Error {
    return new Error(
      `the scan of ${this.contract} stands still at block ${this.scanned}: the node may be away or refuse old blocks (see EARLIEST_BLOCK), or evmconnect's checkpointBlockGap is above ${CHECKPOINT_GAP}`,
    );
  }
}

export function hasReached({ catchingUp, block }: Listener, head: number | undefined): boolean {
  return !catchingUp && (head === undefined || (block ?? -Infinity) >= head - CHECKPOINT_GAP);
}
