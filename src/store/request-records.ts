import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { backgroundCall, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { wasNotSent } from '../blockchain/errors.js';
import { succeeds, withoutRetries } from '../blockchain/retry.js';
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
import type { RequestRecord, Stored } from './records.js';

const MOST = 10_000;
const PRUNE_MS = 30_000;

/**
 * Keeps each correlation in the blockchain connector until core has had its event, for whichever
 * process delivers that. ethconnect cannot store them.
 */
@Injectable()
export class RequestRecords implements OnModuleDestroy {
  private list?: RecordList;
  /** The ids of the records that this process has made or taken up. */
  private readonly known = new Set<string>();
  /** By request id: core has had its event, or there will be none. */
  private readonly done = new Set<string>();
  private pruning?: NodeJS.Timeout;

  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly transactions: Transactions,
    @Inject(LOGGER) private readonly log: Logger,
    replies: ReplyFeed,
  ) {
    replies.connections.subscribe(() => (this.list = undefined));
  }

  /** Stores `correlation` before it calls `send`. Only its `tx` is at stake, so a failure stops nothing. */
  async sending<T>(correlation: Correlation, send: () => Promise<T>, call: Call): Promise<T> {
    if (!(await this.dialects.evmconnect(call))) return send();
    const record = await this.write({ ...correlation, kind: 'request' }, call).catch(
      (error: unknown) =>
        call.log.warn({ reason: messageOf(error) }, 'only this process can give that event its tx'),
    );
    try {
      return await send();
    } catch (error) {
      if (record && this.list && wasNotSent(error))
        await succeeds(this.list.remove([record], withoutRetries(call)));
      throw error;
    }
  }

  /** Those of other processes that it has not given before, oldest first. One call, if there are none. */
  async takeNew(call: Call): Promise<Correlation[]> {
    const list = await this.findList(call);
    if (!list) return [];
    await list.refresh(call);
    const unknown = list.ofKind('request').filter(({ id }) => !this.known.has(id));
    for (const { id } of unknown) this.known.add(id);
    if (unknown.length > 0) this.pruneSoon();
    return unknown;
  }

  /** Core has acked the event. */
  release({ requestId }: Correlation): void {
    if (!this.list) return;
    this.done.add(requestId);
    this.pruneSoon();
  }

  onModuleDestroy(): void {
    clearTimeout(this.pruning);
  }

  private async write(record: RequestRecord, call: Call): Promise<Stored> {
    this.list ??= this.streams.listOn(await this.streams.createSuspended(this.streamName, call));
    const stored = await this.list.add(record, call).catch((error: unknown) => {
      // Its stream may have been deleted, and the next write makes a new one.
      this.list = undefined;
      throw error;
    });
    this.known.add(stored.id);
    this.pruneSoon();
    return stored;
  }

  private async findList(call: Call): Promise<RecordList | undefined> {
    if (this.list || !(await this.dialects.evmconnect(call))) return this.list;
    const stream = (await this.api.listStreams(call)).find(({ name }) => name === this.streamName);
    return (this.list = stream && this.streams.listOn(stream));
  }

  private pruneSoon(): void {
    const prune = async (): Promise<void> => {
      const call = withoutRetries(backgroundCall(this.log));
      const isEmpty = await this.prune(call).catch((error: unknown) =>
        this.log.debug({ reason: messageOf(error) }, 'could not prune the records of requests'),
      );
      this.pruning = undefined;
      if (!isEmpty || this.done.size > 0) this.pruneSoon();
    };
    this.pruning ??= setTimeout(() => void prune(), PRUNE_MS).unref();
  }

  /** @returns whether no request is left */
  private async prune(call: Call): Promise<boolean> {
    const [done, knownBefore] = [new Set(this.done), [...this.known]];
    const list = await this.findList(call);
    await list?.reload(call);
    const newestFirst = list?.ofKind('request').reverse() ?? [];
    const listed = new Set(newestFirst.map(({ id }) => id));
    for (const id of knownBefore) if (!listed.has(id)) this.known.delete(id);

    for (const [position, record] of newestFirst.entries()) {
      const ageMs = Date.now() - record.createdAt;
      const isOver =
        done.has(record.requestId) ||
        position >= MOST ||
        ageMs > this.settings.receiptWindow.ageMs ||
        (ageMs < 3 * PRUNE_MS && (await this.hasFailed(record.requestId, call)));
      if (isOver) await list?.remove([record], call);
    }
    for (const requestId of done) this.done.delete(requestId);
    return !list?.ofKind('request').length;
  }

  private async hasFailed(requestId: string, call: Call): Promise<boolean> {
    return (await this.transactions.receipt(requestId, call))?.headers.type === FAILURE;
  }

  private get streamName(): string {
    return `${this.settings.topic}|requests`;
  }
}
