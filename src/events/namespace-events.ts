import { Subject } from 'rxjs';
import type { StreamSocket } from '../blockchain/streams/stream-socket.js';
import type { Namespace } from '../store/namespace-view.js';
import type { Logger } from '../telemetry/logger.js';
import type { ChainReader } from './chain-reader.js';
import type { CursorLoop } from './cursor-loop.js';
import type { CursorProgress } from './cursor-progress.js';
import type { PoolLayoutProgress } from './pool-layout/pool-layout-progress.js';
import type { Reconciler, Task } from './reconciler.js';
import type { Sink } from './sink.js';

/** All that reads one namespace's logs, on the replica that core is connected to. */
export class NamespaceEvents {
  /** Whenever the blockchain connector may have been wiped. */
  readonly streamChecks = new Subject<void>();
  /** Each time that its streams have been listed. */
  readonly views = new Subject<Namespace>();
  private wereStalled = new Map<object, object>();

  /** @param lifetime is aborted at its end */
  constructor(
    readonly reader: ChainReader,
    readonly poolLayout: PoolLayoutProgress,
    private readonly loop: CursorLoop,
    private readonly sink: Sink,
    private readonly socket: StreamSocket,
    private readonly reconciler: Reconciler,
    private readonly lifetime: AbortController,
    private readonly log: Logger,
  ) {}

  get isConnected(): boolean {
    return this.socket.isConnected;
  }

  /** How long the batch in hand has been on its way to core; 0 without one. */
  get unackedMs(): number {
    const now = performance.now();
    return Math.ceil(now - (this.sink.inHand?.since ?? now));
  }

  get cursors(): CursorProgress[] {
    return this.loop.all;
  }

  /** What stands still, each with the fields of its log line. */
  get stalls(): Map<object, object> {
    const stalls = new Map<object, object>();
    for (const { stall: cause, cursor, scanned: block } of this.cursors) {
      const { role, contract, kinds } = cursor;
      if (cause) stalls.set(cursor, { cursor: role, contract, kinds, block, cause });
    }
    for (const { stall: cause, listener, block } of this.poolLayout.scans) {
      if (cause) stalls.set(listener, { listener: listener.name, block, cause });
    }
    return stalls;
  }

  /** Runs `tasks` for as long as it is connected. */
  reconcileWith(tasks: Task[]): void {
    const report = { name: 'report standstills', run: () => this.reportStalls() };
    this.socket.connections.subscribe((isConnected) => {
      this.reconciler.stop();
      if (!isConnected) return;
      this.reconciler.start([...tasks, report]);
      this.streamChecks.next();
    });
  }

  connect(): void {
    this.socket.connect();
  }

  /** Lets other replicas have the batches. One that core acks all the same is not sent to it again. */
  disconnect(): void {
    this.socket.disconnect();
  }

  wake(): void {
    this.reconciler.wake();
  }

  end(): void {
    this.lifetime.abort();
    this.socket.end();
    this.streamChecks.complete();
  }

  private reportStalls(): void {
    const { stalls, wereStalled } = this;
    for (const [key, fields] of stalls) {
      if (!wereStalled.has(key)) this.log.warn(fields, 'a feed stands still');
    }
    for (const [key, fields] of wereStalled) {
      if (!stalls.has(key)) this.log.info(fields, 'a feed has stopped standing still');
    }
    this.wereStalled = stalls;
  }
}
