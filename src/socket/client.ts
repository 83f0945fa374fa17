import { LRUCache } from 'lru-cache';
import type { WebSocket } from 'ws';
import type { Logger } from '../telemetry/logger.js';
import type { ServerFrame } from './frames.schema.js';

const MAX_SEND_BUFFER_BYTES = 32 * 1024 * 1024;
const HEARTBEAT_MS = 1000;
const POLICY_VIOLATION = 1008;
/** What one socket may make us do. Acks have no limit: core sends them as fast as it gets batches. */
const PER_MINUTE = {
  'bad frames': 100,
  starts: 5000,
  pings: 1000,
  'ms of compiling filters': 2000,
};

/** How far a client has read. It outlives the connection, without keeping it in memory. */
export interface Progress {
  /** It has read every frame that was sent before this time. */
  readUpTo: number;
}

/** One connection to `/api/ws`. Silence never ends it: a busy core answers no pings. */
export class Client {
  readonly progress: Progress = { readUpTo: 0 };
  private readonly spent = new LRUCache<string, number>({ max: 4, ttl: 60_000, noUpdateTTL: true });
  private pingedAt?: number;
  private heardAt = 0;

  /** @param onHeartbeat called whenever `silentMs` is worth another look */
  constructor(
    private readonly socket: WebSocket,
    readonly log: Logger,
    onHeartbeat: () => void,
  ) {
    const heartbeat = setInterval(() => {
      onHeartbeat();
      if (this.pingedAt !== undefined) return;
      this.pingedAt = performance.now();
      socket.ping();
    }, HEARTBEAT_MS);
    socket.on('message', () => (this.heardAt = performance.now()));
    socket.on('ping', () => this.spend('pings'));
    socket.on('pong', () => {
      this.progress.readUpTo = this.pingedAt ?? this.progress.readUpTo;
      this.pingedAt = undefined;
    });
    socket.on('close', () => clearInterval(heartbeat));
  }

  /** For how long it has owed us an answer and sent nothing at all. */
  get silentMs(): number {
    if (this.pingedAt === undefined) return 0;
    return performance.now() - Math.max(this.pingedAt, this.heardAt);
  }

  send(frame: ServerFrame): void {
    if (this.socket.readyState !== this.socket.OPEN) return;
    if (this.socket.bufferedAmount > MAX_SEND_BUFFER_BYTES) {
      this.log.warn({ limit: MAX_SEND_BUFFER_BYTES }, 'dropping a client that does not read');
      this.socket.terminate();
    } else this.socket.send(JSON.stringify(frame));
  }

  /** @returns false if that was too much, and the socket is closing */
  spend(expense: keyof typeof PER_MINUTE, amount = 1): boolean {
    if (this.socket.readyState !== this.socket.OPEN) return false;
    const total = (this.spent.get(expense) ?? 0) + amount;
    this.spent.set(expense, total);
    if (total <= PER_MINUTE[expense]) return true;
    const reason = `a socket is limited to ${PER_MINUTE[expense]} ${expense} a minute`;
    this.log.warn({ reason }, 'closing a socket that is over its limit');
    this.socket.close(POLICY_VIOLATION, reason);
    return false;
  }

  refuse(error: string): void {
    if (!this.spend('bad frames')) return;
    this.log.warn({ reason: error }, 'frame refused');
    this.send({ event: 'protocol_error', type: 'protocol_error', error });
  }
}
