import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { backgroundCall, type Call } from '../../blockchain/call.js';
import { Dialects } from '../../blockchain/dialects.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import { Settings } from '../../config/settings.js';
import type { PoolStatus } from '../../pools/pool-status.dto.js';
import { PoolStatusService } from '../../pools/pool-status.service.js';
import { StuckTransactions } from '../../receipts/stuck-transactions.js';
import { MAX_NAMESPACES } from '../../store/namespace-streams.js';
import { SEPARATOR } from '../../store/namespace-view.js';
import type { NamespaceSession } from '../../socket/namespace-session.js';
import { Sessions } from '../../socket/sessions.js';
import { LOGGER, type Logger } from '../../telemetry/logger.js';
import { VERSION } from '../../version.js';
import type { NamespaceStatus, Pools, Sandbox, Status, WaitingBatch } from './status.js';
import { CachedPoll } from './cached-poll.js';

const POOLS_LISTED = 50;
/** A pool is five listeners to list, and in the `pool` layout five requests more. */
const REST_PER_POOL_MS = 100;

/** Gathers what the status page shows. Until it is asked, it does nothing. */
@Injectable()
export class StatusReporter {
  private readonly blockchain = new CachedPoll(() => this.findConnector());
  private readonly stored = new CachedPoll(() => this.findNamespaces());
  private readonly pools = new LRUCache<string, CachedPoll<Pools>>({
    max: MAX_NAMESPACES,
    memoMethod: (namespace) =>
      new CachedPoll(
        () => this.findPools(namespace),
        ({ total }) => total * REST_PER_POOL_MS,
      ),
  });

  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
    private readonly streams: StreamApi,
    private readonly poolStatus: PoolStatusService,
    private readonly sessions: Sessions,
    private readonly stuck: StuckTransactions,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  /** Only the namespace that is shown has its pools looked up. */
  async report(wanted?: string, sandbox?: Sandbox): Promise<Status> {
    const [blockchain, stored] = await Promise.all([this.blockchain.read(), this.stored.read()]);
    const names = new Set(stored?.value);
    if (sandbox) names.add(sandbox.examplePool.namespace);
    // A session may be there for a tap alone, such as the page's own.
    for (const { namespace, core } of this.sessions.all()) {
      if (core !== 'absent') names.add(namespace);
    }

    const namespaces = [...names].sort().map((name) => statusOf(name, this.sessions.get(name)));
    const chosen = namespaces.find(({ name }) => name === wanted) ?? namespaces[0];
    const shown = chosen && {
      ...chosen,
      pools: await this.pools.memo(chosen.name).read(),
      stuck: this.stuck.in(chosen.name),
    };
    return { version: VERSION, blockchain, namespaces, shown, sandbox };
  }

  private async findConnector(): Promise<string> {
    const call = this.newCall();
    await this.dialects.probe(call);
    return (await this.dialects.current(call)).name;
  }

  /** Those that have a registry, whichever replica core is connected to, if any. */
  private async findNamespaces(): Promise<string[]> {
    const prefix = `${this.settings.topic}/`;
    return (await this.streams.listStreams(this.newCall()))
      .filter(({ name }) => name.startsWith(prefix) && !name.includes(SEPARATOR, prefix.length))
      .map(({ name }) => name.slice(prefix.length));
  }

  private async findPools(namespace: string): Promise<Pools> {
    const all = await this.poolStatus.list(namespace, this.newCall());
    const ranked = all.toReversed().sort((a, b) => urgencyOf(b) - urgencyOf(a));
    return { total: all.length, listed: ranked.slice(0, POOLS_LISTED) };
  }

  /** It makes no retries, since the page will ask again. */
  private newCall(): Call {
    return backgroundCall(this.log, AbortSignal.abort());
  }
}

function statusOf(name: string, session?: NamespaceSession): NamespaceStatus {
  if (!session) return { name, core: 'absent', isListening: false };
  return { name, core: session.core, isListening: session.isListening, batch: batchOf(session) };
}

function batchOf(session: NamespaceSession): WaitingBatch | undefined {
  const { inHand, awaitsAck } = session.batch;
  if (!inHand) return undefined;
  const firstTransaction = inHand.logs[0]?.log.info.transactionHash;
  const ageMs = Math.round(session.unackedMs);
  return { logs: inHand.logs.length, ageMs, awaitsAck, firstTransaction };
}

function urgencyOf({ stalled, missing, catchingUp }: PoolStatus): number {
  return stalled || missing.length > 0 ? 2 : Number(catchingUp);
}
