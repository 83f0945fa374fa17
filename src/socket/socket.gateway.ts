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
    this.withClient(socket, (client) => {
      client.log.info('a client left');
      this.sessions.disconnect(client);
    });
  }

  @SubscribeMessage('start')
  start(socket: WebSocket, start: Start): void {
    this.withClient(socket, (client) => {
      if (client.spend('starts') && client.spend('ms of compiling filters', start.filterMs)) {
        this.sessions.start(client, start);
      }
    });
  }

  @SubscribeMessage('ack')
  ack(socket: WebSocket, id: string): void {
    this.withClient(socket, (client) => this.sessions.ack(client, id));
  }

  @SubscribeMessage('invalid')
  refuse(socket: WebSocket, reason: string): void {
    this.withClient(socket, (client) => client.refuse(reason));
  }

  private withClient(socket: WebSocket, act: (client: Client) => void): void {
    const client = this.clients.get(socket);
    if (client) act(client);
  }
}
