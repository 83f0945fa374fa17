import { Injectable } from '@nestjs/common';
import { Observable, repeat } from 'rxjs';
import { WebSocket } from 'ws';
import { Settings } from '../../config/settings.js';
import type { Logger } from '../../telemetry/logger.js';
import { UpstreamHttp } from './upstream-http.js';

/** One connection. Once it has ended, both methods do nothing. */
export interface Connection {
  send(command: object): void;
  /** Ends it, so that a new one is made. */
  drop(): void;
}

export type SocketEvent =
  /** The blockchain connector has acted on the greeting. */
  | { kind: 'ready'; connection: Connection }
  | { kind: 'frame'; connection: Connection; bytes: Buffer }
  /** `silently`: it stopped answering, so the other end may still take it to be open. */
  | { kind: 'lost'; silently: boolean };

const RECONNECT_DELAY_MS = 150;
const HANDSHAKE_TIMEOUT_MS = 5000;
const HEARTBEAT_MS = 3000;
/** Just under the longest string that V8 can make. */
const MAX_FRAME_BYTES = 500 * 1024 * 1024;

@Injectable()
export class UpstreamSocket {
  constructor(
    private readonly settings: Settings,
    private readonly http: UpstreamHttp,
  ) {}

  /** Keeps a connection open for as long as it is subscribed to, and greets each new one. */
  open(greeting: object, log: Logger): Observable<SocketEvent> {
    const { url, authorization } = this.settings.upstream;
    let outageLogged = false;

    return new Observable<SocketEvent>((subscriber) => {
      const socket = new WebSocket(`${url.replace(/^http/, 'ws')}/ws`, {
        ...this.settings.tls?.files,
        headers: authorization ? { authorization } : {},
        handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
        maxPayload: MAX_FRAME_BYTES,
        perMessageDeflate: false,
      });
      const connection: Connection = {
        send: (command) => {
          if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(command));
        },
        drop: () => socket.terminate(),
      };
      let heartbeat: NodeJS.Timeout | undefined;
      let [heard, silently, reason] = [false, false, 'closed'];

      // Any bytes count, so a frame that is slow to arrive is not mistaken for silence.
      socket.on('upgrade', (response) =>
        socket.once('open', () => response.socket.on('data', () => (heard = true))),
      );
      socket.on('open', () => {
        connection.send(greeting);
        // Commands get no response, but they are read in order: the pong stands for one.
        socket.ping();
        heartbeat = setInterval(() => {
          silently = !heard;
          heard = false;
          if (silently) socket.terminate();
          else socket.ping();
        }, HEARTBEAT_MS);
      });
      socket.once('pong', () => {
        outageLogged = false;
        log.info('connected to the blockchain connector');
        subscriber.next({ kind: 'ready', connection });
      });
      socket.on('message', (bytes: Buffer) =>
        subscriber.next({ kind: 'frame', connection, bytes }),
      );
      socket.on('error', (error) => (reason = error.message || error.name));
      socket.on('close', () => {
        if (subscriber.closed) return;
        if (silently) reason = 'silent';
        if (!outageLogged) log.warn({ reason }, 'no socket to the blockchain connector');
        outageLogged = true;
        if (silently) this.http.renewConnections();
        subscriber.next({ kind: 'lost', silently });
        subscriber.complete();
      });

      return () => {
        clearInterval(heartbeat);
        socket.close();
      };
    }).pipe(repeat({ delay: RECONNECT_DELAY_MS }));
  }
}
