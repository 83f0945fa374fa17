import { Subject } from 'rxjs';
import { backgroundCall, type Call } from '../blockchain/call.js';
import type { StreamSocket } from '../blockchain/streams/stream-socket.js';
import type { Namespace } from '../store/namespace-view.js';
import type { Logger } from '../telemetry/logger.js';
import type { ChainReader } from './chain-reader.js';
import type { CursorProgress } from './cursors/cursor-progress.js';
import type { OpenCursors } from './cursors/open-cursors.js';
import { Reconciler, type Task } from './reconciler.js';
import type { Sink } from './sink.js';

/** What brings a namespace's logs to its sink: cursors on evmconnect, the plain relay on ethconnect. */
export interface Feed {
  /** Run for as long as the socket is connected. */
  tasks: Task[];
  reader?: ChainReader;
  /** Once the records have been read. */
  cursors?: OpenCursors;
}

export interface FeedContext {
  view: Namespace;
  sink: Sink;
  socket: StreamSocket;
  reconciler: Reconciler;
  /** Is aborted when the feed ends. */
  lifetime: Call;
  onStreamGone: () => void;
}

/** The reading of one namespace's logs, on the replica that core is connected to. */
export class NamespaceEvents {
  /** Whenever the blockchain connector may have been wiped. */
  readonly streamChecks = new Subject<void>();
  readonly feed: Feed;
  private readonly ended = new AbortController();
  private wereStalled = new Map<CursorProgress, object>();

  constructor(
    view: Namespace,
    private readonly sink: Sink,
    /** Disconnected, it lets other replicas have the batches. */
    readonly socket: StreamSocket,
    createFeed: (context: FeedContext) => Feed,
    private readonly log: Logger,
  ) {
    const reconciler = new Reconciler(log);
    const lifetime = backgroundCall(log, this.ended.signal);
    const onStreamGone = (): void => this.streamChecks.next();
    this.feed = createFeed({ view, sink, socket, reconciler, lifetime, onStreamGone });

    const report = { name: 'report standstills', run: () => this.reportStalls() };
    socket.connections.subscribe((isConnected) => {
      reconciler.stop();
      if (!isConnected) return;
      reconciler.start([...this.feed.tasks, report]);
      this.streamChecks.next();
    });
  }

  /** How long the batch in hand has been on its way to core; 0 without one. */
  get unackedMs(): number {
    const now = performance.now();
    return Math.ceil(now - (this.sink.inHand?.since ?? now));
  }

  get cursors(): CursorProgress[] {
    return this.feed.cursors?.all ?? [];
  }

  /** Why the first of its feeds that stand still does, or why it can read nothing. */
  get stall(): string | undefined {
    return this.feed.reader?.fault ?? this.cursors.find(({ stall }) => stall)?.stall;
  }

  end(): void {
    this.ended.abort();
    this.socket.end();
    this.streamChecks.complete();
  }

  private reportStalls(): void {
    const stalled = new Map<CursorProgress, object>();
    for (const one of this.cursors) {
      const { stall: cause, role, holder, cursor, scanned: block } = one;
      if (!cause) continue;
      const { contract } = holder.record;
      stalled.set(one, { cursor: role, contract, kinds: cursor.events, block, cause });
      if (!this.wereStalled.has(one)) this.log.warn(stalled.get(one), 'a feed stands still');
    }
    for (const [one, fields] of this.wereStalled)
      if (!stalled.has(one)) this.log.info(fields, 'a feed has stopped standing still');
    this.wereStalled = stalled;
  }
}
