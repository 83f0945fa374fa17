import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { backgroundCall, withoutRetries, type Call } from '../../blockchain/call.js';
import { Dialects } from '../../blockchain/dialects.js';
import { Settings } from '../../config/settings.js';
import { Nodes } from '../../node/nodes.js';
import { PoolStatus } from '../../pools/pool-status.schema.js';
import { PoolStatusService } from '../../pools/pool-status.service.js';
import { StuckTransactions } from '../../receipts/stuck-transactions.js';
import type { NamespaceSession } from '../../socket/namespace-session.js';
import { Sessions } from '../../socket/sessions.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { MAX_NAMESPACES } from '../../store/namespace-view.js';
import { LOGGER, type Logger } from '../../telemetry/logger.js';
import { VERSION } from '../../version.js';
import { CachedPoll, type Polled } from './cached-poll.js';
import { searchPools } from './pool-search.js';
import type {
  NamespaceStatus,
  Pools,
  Sandbox,
  Status,
  StatusQuery,
  WaitingBatch,
} from './status.js';

/** FireFly's own first namespace. */
const USUAL_NAMESPACE = 'default';

/** Gathers what the status page shows. Until it is asked, it does nothing. */
@Injectable()
export class StatusReporter {
  private readonly blockchain = new CachedPoll(
    async () => (await this.dialects.probe(this.newCall())).name,
  );
  private readonly stored = new CachedPoll(() => this.streams.findAll(this.newCall()));
  private readonly pools = new LRUCache<string, CachedPoll<PoolStatus[]>>({
    max: MAX_NAMESPACES,
    memoMethod: (namespace) =>
      new CachedPoll(() => this.poolStatus.list(namespace, this.newCall()).then(mostUrgentFirst)),
  });

  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
    private readonly nodes: Nodes,
    private readonly streams: NamespaceStreams,
    private readonly poolStatus: PoolStatusService,
    private readonly sessions: Sessions,
    private readonly stuck: StuckTransactions,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  /** Only the namespace that is shown has its pools looked up. */
  async report(query: StatusQuery, sandbox?: Sandbox): Promise<Status> {
    const [blockchain, stored, nodes] = await Promise.all([
      this.blockchain.read(),
      this.stored.read(),
      this.nodes.statuses(),
    ]);
    const names = new Set(stored?.value?.map(({ namespace }) => namespace));
    // A session may be there for a tap alone, such as the page's own.
    for (const { namespace, core } of this.sessions.all())
      if (core !== 'absent') names.add(namespace);

    const namespaces = [...names].sort().map((name) => statusOf(name, this.sessions.get(name)));
    const wanted = names.has(query.namespace) ? query.namespace : USUAL_NAMESPACE;
    const chosen = namespaces.find(({ name }) => name === wanted) ?? namespaces[0];
    const shown = chosen && {
      ...chosen,
      pools: await this.findPools(chosen.name, query),
      stuck: this.stuck.in(chosen.name),
    };
    const confirmations = this.settings.rpc?.confirmations;
    return { version: VERSION, blockchain, nodes, namespaces, shown, confirmations, sandbox };
  }

  private async findPools(
    namespace: string,
    query: StatusQuery,
  ): Promise<Polled<Pools> | undefined> {
    const polled = await this.pools.memo(namespace).read();
    if (!polled?.value) return polled && { ...polled, value: undefined };
    const found = searchPools(polled.value, query.search);
    const listed = found.slice(0, query.limit);
    return { ...polled, value: { total: polled.value.length, found: found.length, listed } };
  }

  /** It makes no retries, since the page will ask again. */
  private newCall(): Call {
    return withoutRetries(backgroundCall(this.log));
  }
}

function statusOf(name: string, session?: NamespaceSession): NamespaceStatus {
  if (!session) return { name, core: 'absent', isListening: false };
  const { core, isListening, stall } = session;
  return { name, core, isListening, stall, batch: batchOf(session) };
}

function batchOf(session: NamespaceSession): WaitingBatch | undefined {
  const { inHand, awaitsAck } = session.relay;
  if (!inHand) return undefined;
  const firstTransaction = inHand.logs[0]?.log.info.transactionHash;
  const ageMs = Math.round(session.unackedMs);
  return { logs: inHand.logs.length, ageMs, awaitsAck, firstTransaction };
}

/** Those in trouble, then those that are catching up, then the rest; each newest first. */
function mostUrgentFirst(pools: PoolStatus[]): PoolStatus[] {
  const urgencyOf = ({ stalled, missing, catchingUp }: PoolStatus): number =>
    stalled || missing.length > 0 ? 2 : Number(catchingUp);
  return pools.toReversed().sort((one, other) => urgencyOf(other) - urgencyOf(one));
}
