import { Inject, Injectable } from '@nestjs/common';
import { every, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { FAILURE } from '../blockchain/transactions/receipt.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import type { Correlation } from '../blockchain/transactions/request-correlations.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { messageOf } from '../validation/invalid-input.js';
import { NamespaceStreams } from './namespace-streams.js';
import type { RecordList } from './record-list.js';

const MOST = 10_000;
const PRUNE_MS = 30_000;

/**
 * Keeps each correlation in the blockchain connector until core has had its event, for whichever
 * process delivers that. ethconnect cannot store them.
 */
@Injectable()
export class RequestRecords {
  private readonly streamName = `${this.settings.topic}|requests`;
  private list?: RecordList;
  /** The ids of the records that this process has made or taken up. */
  private readonly known = new Set<string>();
  /** By request id: core has had its event, or there will be none. */
  private readonly done = new Set<string>();

  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly transactions: Transactions,
    @Inject(LOGGER) log: Logger,
    replies: ReplyFeed,
  ) {
    replies.interruptions.subscribe(() => (this.list = undefined));
    every(PRUNE_MS, log, (call) => this.prune(call));
  }

  /** Stores `correlation` before it calls `send`. Only its `tx` is at stake, so a failure stops nothing. */
  async sending(correlation: Correlation, send: () => Promise<void>, call: Call): Promise<void> {
    if (!(await this.dialects.evmconnect(call))) return send();
    let list, record;
    try {
      this.list ??= this.streams.listOn(await this.streams.createSuspended(this.streamName, call));
      list = this.list;
      record = await list.add({ ...correlation, kind: 'request' }, call);
    } catch (error) {
      // Its stream may have been deleted, and the next write makes a new one.
      this.list = undefined;
      call.log.warn({ reason: messageOf(error) }, 'only this process can give that event its tx');
      return send();
    }
    this.known.add(record.id);
    return list.keepIfSent(record, send, call);
  }

  /** Those of other processes that it has not given before, oldest first. One call, if there are none. */
  async takeNew(call: Call): Promise<Correlation[]> {
    const list = await this.findList(call);
    await list?.refresh(call);
    const unknown = list?.ofKind('request').filter(({ id }) => !this.known.has(id)) ?? [];
    for (const { id } of unknown) this.known.add(id);
    return unknown;
  }

  /** Core has acked the event. */
  release({ requestId }: Correlation): void {
    if (this.known.size > 0) this.done.add(requestId);
  }

  private async findList(call: Call): Promise<RecordList | undefined> {
    if (this.list || !(await this.dialects.evmconnect(call))) return this.list;
    const stream = (await this.api.listStreams(call)).find(({ name }) => name === this.streamName);
    return (this.list = stream && this.streams.listOn(stream));
  }

  private async prune(call: Call): Promise<void> {
    if (this.known.size + this.done.size === 0 && !this.list?.all.length) return;
    const [done, knownBefore] = [new Set(this.done), [...this.known]];
    const list = await this.findList(call);
    await list?.reload(call);
    const newestFirst = list?.ofKind('request').reverse() ?? [];
    const listed = new Set(newestFirst.map(({ id }) => id));
    for (const id of knownBefore) if (!listed.has(id)) this.known.delete(id);
    for (const [position, { id, requestId, createdAt }] of newestFirst.entries()) {
      const ageMs = Date.now() - createdAt;
      const isOver =
        done.has(requestId) || position >= MOST || ageMs > this.settings.receiptWindow.ageMs;
      const mayHaveFailed = !isOver && ageMs < 3 * PRUNE_MS;
      const receipt = mayHaveFailed ? await this.transactions.receipt(requestId, call) : undefined;
      if (isOver || receipt?.headers.type === FAILURE) await list?.remove([{ id }], call);
    }
    for (const requestId of done) this.done.delete(requestId);
  }
}
