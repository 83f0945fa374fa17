import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { retry } from '../blockchain/retry.js';
import { drainAndDelete } from '../blockchain/streams/drain-and-delete.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { StreamSockets } from '../blockchain/streams/stream-socket.js';
import { Settings } from '../config/settings.js';
import type { Address } from '../erc1155/values.js';
import { BatchParser } from '../events/batch-parser.js';
import type { ChainReader } from '../events/chain-reader.js';
import { NodeReader } from '../events/readers/node-reader.js';
import { ChainWatch } from '../events/readers/streams/chain-watch.js';
import { hasReached } from '../events/readers/streams/scan.js';
import { StreamReader } from '../events/readers/streams/stream-reader.js';
import { TemporaryStreams } from '../events/readers/streams/temporary-streams.js';
import { CursorStore } from '../store/cursor-store.js';
import type { Cursor } from '../store/cursor.js';
import { NamespaceStreams } from '../store/namespace-streams.js';

/** No audit takes this long, so its streams were left by one that was killed. */
const ABANDONED_AFTER_MS = 7 * 86_400_000;
const CLEAN_UP_MS = 15_000;
const HEAD_RETRIES = {
  initialMs: 200,
  factor: 2,
  limitMs: 1000,
  maxRetries: 2,
  shouldRetry: () => true,
};

/** What the audit asks of the chain's side. It changes nothing but streams of its own. */
@Injectable()
export class Upstream {
  constructor(
    readonly settings: Settings,
    readonly contracts: Contracts,
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly sockets: StreamSockets,
    private readonly streams: NamespaceStreams,
    private readonly cursors: CursorStore,
    private readonly chain: ChainWatch,
    private readonly parser: BatchParser,
    private readonly nodeReader: NodeReader,
  ) {}

  private get prefix(): string {
    return `${this.settings.topic}|audit|`;
  }

  /** Lends `work` the reader that the service has, and removes its streams afterwards. */
  async withReader<T>(call: Call, work: (reader: ChainReader) => Promise<T>): Promise<T> {
    if (this.settings.rpc) return work(this.nodeReader);
    const { settings, api, streams, chain, parser } = this;
    const name = `${this.prefix}${Date.now()}|`;
    const socket = this.sockets.create({ id: name, name }, call.log);
    // An interrupted audit still has to remove them.
    const cleanUp = new AbortController();
    const temporary = new TemporaryStreams(name, api, streams, socket, {
      ...call,
      signal: cleanUp.signal,
    });
    socket.connect();
    try {
      return await work(new StreamReader(settings, api, chain, parser, socket, temporary));
    } finally {
      const deadline = setTimeout(() => {
        call.log.error({ prefix: name }, 'could not delete the streams of the audit');
        cleanUp.abort();
      }, CLEAN_UP_MS);
      await temporary.settled();
      clearTimeout(deadline);
      socket.end();
    }
  }

  /** The last block to audit; undefined on ethconnect. */
  async head(reader: ChainReader, call: Call): Promise<number | undefined> {
    const { hasStableLogIndexes } = await this.dialects.current(call);
    if (!hasStableLogIndexes && reader.name === 'streams') return undefined;
    return retry(() => reader.lastBlock(call), HEAD_RETRIES, call);
  }

  async removeAbandoned(call: Call): Promise<void> {
    for (const stream of await this.api.listStreams(call)) {
      const madeAt =
        stream.name.startsWith(this.prefix) && parseInt(stream.name.slice(this.prefix.length));
      if (!madeAt || Date.now() - madeAt < ABANDONED_AFTER_MS) continue;
      const socket = this.sockets.create(stream, call.log);
      socket.connect();
      await drainAndDelete(stream, this.api, socket, call, call.signal).finally(() => socket.end());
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
    const { cursors } = await this.cursors.list(view, call);
    // Of a live stream, its listener tells more.
    const isBehind = (one: Cursor): boolean =>
      one.role === 'backfill' ||
      (one.role === 'live' && one.reader === 'node' && one.from <= (head ?? -1));
    if (cursors.some((one) => one.contract === contract && isBehind(one))) return true;
    const running =
      view.live.get(contract) ?? (view.registry?.suspended ? undefined : view.registry);
    for (const { id, address } of running ? await this.api.listListeners(running.id, call) : []) {
      const state = address === contract ? await this.api.getListener(id, call) : undefined;
      if (state && !hasReached(state, head)) return true;
    }
    return false;
  }
}
