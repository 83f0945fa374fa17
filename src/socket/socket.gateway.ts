import type { IncomingMessage } from 'node:http';
import { Inject } from '@nestjs/common';
import {
  SubscribeMessage,
  WebSocketGateway,
  type OnGatewayConnection,
  type OnGatewayDisconnect,
} from '@nestjs/websockets';
import type { WebSocket } from 'ws';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import type { Start } from './client-frame.js';
import { Client } from './client.js';
import { Sessions } from './sessions.js';

/** The socket. Its frames arrive here as `parseClientFrame` has read them. */
@WebSocketGateway({ path: '/api/ws' })
export class SocketGateway implements OnGatewayConnection, OnGatewayDisconnect {
  private readonly clients = new WeakMap<WebSocket, Client>();

  constructor(
    private readonly sessions: Sessions,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  handleConnection(socket: WebSocket, { socket: tcp }: IncomingMessage): void {
    const log = this.log.child({ client: `${tcp.remoteAddress}:${tcp.remotePort}` });
    const client: Client = new Client(socket, log, () => this.sessions.review(client));
    this.clients.set(socket, client);
    this.sessions.connect(client);
  }

  handleDisconnect(socket: WebSocket): void {
    this.clientOn(socket).log.info('a client left');
    this.sessions.disconnect(this.clientOn(socket));
  }

  @SubscribeMessage('start')
  start(socket: WebSocket, start: Start): void {
    const client = this.clientOn(socket);
    if (client.spend('starts') && client.spend('ms of compiling filters', start.filterMs))
      this.sessions.start(client, start);
  }

  @SubscribeMessage('ack')
  ack(socket: WebSocket, id: string): void {
    this.sessions.ack(this.clientOn(socket), id);
  }

  @SubscribeMessage('invalid')
  refuse(socket: WebSocket, reason: string): void {
    this.clientOn(socket).refuse(reason);
  }

  /** Nest reports a connection before any of its frames. */
  private clientOn(socket: WebSocket): Client {
    return this.clients.get(socket) as Client;
  }
}
