import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, Module } from '@nestjs/common';
import type { Call } from '../../blockchain/call.js';
import { Dialects } from '../../blockchain/dialects.js';
import { Contracts } from '../../blockchain/reads/contracts.js';
import { Queries } from '../../blockchain/reads/queries.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import { Settings } from '../../config/settings.js';
import type { Address } from '../../erc1155/values.js';
import type { ChainReader } from '../../events/chain-reader.js';
import type { CursorProgress } from '../../events/cursors/cursor-progress.js';
import { OpenCursors } from '../../events/cursors/open-cursors.js';
import { EventsModule } from '../../events/events.module.js';
import { Readers } from '../../events/readers/readers.js';
import { ChainWatch } from '../../events/readers/streams/chain-watch.js';
import { lastConfirmedUpTo } from '../../events/readers/streams/confirmed-head.js';
import { hasReached } from '../../events/readers/streams/scan.js';
import { TemporaryStreams } from '../../events/readers/streams/temporary-streams.js';
import { retryTwice } from '../../plumbing/retry.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { streamName } from '../../store/namespace-view.js';
import { PoolRegistry } from '../../store/pool-registry.js';
import type { Owner } from '../../store/subscriptions.js';
import type { Extent } from '../ledgers/chain-ledgers.js';

/** One refusal of a busy node must not end a long reading. */
export const READ_RETRIES = { RETRY_CONDITION: '.*' };

export interface Reading {
  upstream: Upstream;
  call: Call;
  reader: ChainReader;
  /** Finds out how far a reading can go just now. */
  findExtent: () => Promise<Extent>;
}

type ReadScope = { namespace: string; contract: Address; head?: number };

/** No audit takes this long, so its streams were left by one that was killed. */
const ABANDONED_AFTER_MS = 7 * 86_400_000;
/** How often evmconnect looks for new blocks, by default. */
const HEAD_POLL_MS = 1000;

const HEAD_RETRY_MS = 200;

/** What the commands ask of the chain's side. It changes nothing but streams of its own. */
@Injectable()
export class Upstream {
  private readonly prefix = `${this.settings.topic}|audit|`;
  constructor(
    readonly settings: Settings,
    readonly contracts: Contracts,
    readonly queries: Queries,
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly registry: PoolRegistry,
    private readonly chain: ChainWatch,
    private readonly readers: Readers,
  ) {}

  /** Lends `work` the reader that the service has, and removes its streams afterwards. */
  async withReader<T>(call: Call, work: (reading: Reading) => Promise<T>): Promise<T> {
    const lend = (reader: ChainReader, temporary?: TemporaryStreams): Promise<T> => {
      const findExtent = (): Promise<Extent> => this.extentOf(reader, call, temporary);
      return work({ upstream: this, call, reader, findExtent });
    };
    if (this.settings.rpc) return lend(this.readers.node);
    const name = `${this.prefix}${Date.now()}|`;
    return this.readers.withStreams({ id: name, name }, call, (own) =>
      lend(this.readers.create(own), own),
    );
  }

  /** The pools under this connector's topic. */
  async registeredPools(namespace: string, call: Call): Promise<Owner[]> {
    const all = await this.registry.list(await this.streams.find(namespace, call), call);
    return all.map(({ owner }) => owner);
  }

  async removeAbandoned(call: Call): Promise<void> {
    for (const stream of await this.api.listStreams(call)) {
      const madeAt =
        stream.name.startsWith(this.prefix) && parseInt(stream.name.slice(this.prefix.length));
      if (!madeAt || Date.now() - madeAt < ABANDONED_AFTER_MS) continue;
      await this.readers.withStreams(stream, call, (temporary) => void temporary.remove(stream));
    }
  }

  /** Whether the contract has an open backfill, or a cursor or listener that has not reached `head`. */
  async isStillReading(scope: ReadScope, call: Call): Promise<boolean> {
    const { namespace, contract, head } = scope;
    const view = await this.streams.find(namespace, call);
    await view.records?.reload(call);
    // Of a live stream, its listener tells more.
    const isBehind = ({ role, holder, cursor }: CursorProgress): boolean =>
      holder.record.contract === contract &&
      (role === 'backfill' ||
        (role === 'live' && !!this.settings.rpc && cursor.from <= (head ?? -1)));
    if (view.records && new OpenCursors(view.records).all.some(isBehind)) return true;

    const prefix = streamName(view, 'follow', contract);
    const live = view.live.find(({ name }) => name.startsWith(prefix));
    const running = view.main?.suspended === false ? view.main : live;
    for (const { id, address } of running ? await this.api.listListeners(running.id, call) : []) {
      const state = address === contract ? await this.api.getListener(id, call) : undefined;
      if (state && !hasReached(state, this.chain.gap, head)) return true;
    }
    return false;
  }

  private async extentOf(
    reader: ChainReader,
    call: Call,
    temporary?: TemporaryStreams,
  ): Promise<Extent> {
    const { earliestBlock: from, feedQuietMs } = this.settings;
    if (temporary && !(await this.dialects.evmconnect(call))) return { from, isConfirmed: false };
    // Or it could leave out what was mined just before the audit.
    if (temporary) await sleep(HEAD_POLL_MS, undefined, { signal: call.signal });
    const head = await retryTwice(() => reader.lastBlock(call), HEAD_RETRY_MS, call);
    const last = temporary ? await lastConfirmedUpTo(head, temporary, feedQuietMs, call) : head;
    return { from, head: last ?? head, isConfirmed: last !== undefined };
  }
}

@Module({ imports: [EventsModule], providers: [Upstream] })
export class UpstreamModule {}
