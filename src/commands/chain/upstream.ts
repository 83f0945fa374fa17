import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, Module } from '@nestjs/common';
import type { Call } from '../../blockchain/call.js';
import { Dialects } from '../../blockchain/dialects.js';
import { Contracts } from '../../blockchain/reads/contracts.js';
import { retryTwice } from '../../blockchain/retry.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import { Settings } from '../../config/settings.js';
import type { Address } from '../../erc1155/values.js';
import type { ChainReader } from '../../events/chain-reader.js';
import type { CursorProgress } from '../../events/cursors/cursor-progress.js';
import { OpenCursors } from '../../events/cursors/open-cursors.js';
import { NodeReader } from '../../events/readers/node-reader.js';
import { ReadersModule } from '../../events/readers/readers.module.js';
import { Readers } from '../../events/readers/readers.js';
import { ChainWatch } from '../../events/readers/streams/chain-watch.js';
import { ConfirmedHead } from '../../events/readers/streams/confirmed-head.js';
import { hasReached } from '../../events/readers/streams/scan.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { streamName } from '../../store/namespace-view.js';
import { PoolRegistry } from '../../store/pool-registry.js';
import type { Owner } from '../../store/subscriptions.js';
import { DirectReads } from './direct-reads.js';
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

/** No audit takes this long, so its streams were left by one that was killed. */
const ABANDONED_AFTER_MS = 7 * 86_400_000;
/** How often evmconnect looks for new blocks, by default. */
const HEAD_POLL_MS = 1000;

const HEAD_RETRY_MS = 200;

/** What the commands ask of the chain's side. It changes nothing but streams of its own. */
@Injectable()
export class Upstream {
  constructor(
    readonly settings: Settings,
    readonly contracts: Contracts,
    readonly directReads: DirectReads,
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly registry: PoolRegistry,
    private readonly chain: ChainWatch,
    private readonly readers: Readers,
    private readonly nodeReader: NodeReader,
  ) {}

  private get prefix(): string {
    return `${this.settings.topic}|audit|`;
  }

  /** Lends `work` the reader that the service has, and removes its streams afterwards. */
  async withReader<T>(call: Call, work: (reading: Reading) => Promise<T>): Promise<T> {
    const { nodeReader } = this;
    if (this.settings.rpc) {
      const findExtent = async (): Promise<Extent> => ({
        from: this.settings.earliestBlock,
        head: await headOf(nodeReader, call),
        isConfirmed: true,
      });
      return work({ upstream: this, call, reader: nodeReader, findExtent });
    }
    const name = `${this.prefix}${Date.now()}|`;
    return this.readers.withStreams({ id: name, name }, call, (temporary) => {
      const reader = this.readers.create(temporary);
      const confirmed = new ConfirmedHead(this.api, temporary, this.settings.feedQuietMs);
      const findExtent = (): Promise<Extent> => this.extentOnStreams(reader, confirmed, call);
      return work({ upstream: this, call, reader, findExtent });
    });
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
  async isStillReading(
    namespace: string,
    contract: Address,
    head: number | undefined,
    call: Call,
  ): Promise<boolean> {
    const view = await this.streams.find(namespace, call);
    await view.records?.reload(call);
    // Of a live stream, its listener tells more.
    const isBehind = ({ role, holder, cursor }: CursorProgress): boolean =>
      holder.record.contract === contract &&
      (role === 'backfill' ||
        (role === 'live' && !!this.settings.rpc && cursor.from <= (head ?? -1)));
    if (view.records && new OpenCursors(view.records).all.some(isBehind)) return true;

    const live = view.live.find(({ name }) =>
      name.startsWith(streamName(view, 'follow', contract)),
    );
    const running = view.main?.suspended === false ? view.main : live;
    for (const { id, address } of running ? await this.api.listListeners(running.id, call) : []) {
      const state = address === contract ? await this.api.getListener(id, call) : undefined;
      if (state && !hasReached(state, head, this.chain.gap)) return true;
    }
    return false;
  }

  private async extentOnStreams(
    reader: ChainReader,
    confirmed: ConfirmedHead,
    call: Call,
  ): Promise<Extent> {
    const from = this.settings.earliestBlock;
    if (!(await this.dialects.evmconnect(call))) return { from, isConfirmed: false };
    // Or it could leave out what was mined just before the audit.
    await sleep(HEAD_POLL_MS, undefined, { signal: call.signal });
    const head = await headOf(reader, call);
    const last = await confirmed.upTo(head, call);
    return { from, head: last ?? head, isConfirmed: last !== undefined };
  }
}

@Module({ imports: [ReadersModule], providers: [Upstream, DirectReads] })
export class UpstreamModule {}

function headOf(reader: ChainReader, call: Call): Promise<number> {
  return retryTwice(() => reader.lastBlock(call), HEAD_RETRY_MS, call);
}
