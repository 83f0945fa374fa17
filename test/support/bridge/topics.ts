import { EventEmitter, on, once } from 'node:events';
import type { WebSocket } from 'ws';
import { parseJson, textAt, valueAt } from '../../../src/validation/json.js';

/** evmconnect's socket: who listens to which stream, and what they answer. */
export class Topics {
  private readonly listening = new Map<string, Set<WebSocket>>();

  /** `listen <topic>`, and `answer <topic>` with the acked number or, for a failure, nothing. */
  private readonly happenings = new EventEmitter().setMaxListeners(0);

  accept(socket: WebSocket): void {
    socket.on('message', (bytes: Buffer) => this.obey(socket, parseJson(bytes.toString())));
    socket.on('close', () => {
      for (const [topic, sockets] of this.listening) {
        if (sockets.delete(socket)) this.happenings.emit(`answer ${topic}`);
      }
    });
  }

  /** One attempt: waits for a listener, then for its answer. @returns whether it was an ack */
  async deliver(
    topic: string,
    batch: { batchNumber: number },
    signal: AbortSignal,
  ): Promise<boolean> {
    const sockets = this.socketsOf(topic);
    let [socket] = sockets;
    while (!socket) {
      await once(this.happenings, `listen ${topic}`, { signal });
      [socket] = sockets;
    }
    // To the back of the line, so that listeners take turns.
    sockets.delete(socket);
    sockets.add(socket);
    socket.send(JSON.stringify(batch));
    for await (const [acked] of on(this.happenings, `answer ${topic}`, { signal })) {
      if (acked === undefined || acked === batch.batchNumber) return acked !== undefined;
    }
    return false;
  }

  private obey(socket: WebSocket, command: unknown): void {
    const type = textAt(command, 'type')?.toLowerCase();
    const topic = textAt(command, 'topic') ?? '';

    if (type === 'error') this.happenings.emit(`answer ${topic}`);
    if (type === 'ack')
      this.happenings.emit(`answer ${topic}`, valueAt(command, 'batchNumber') ?? 0);
    if (type === 'listen') {
      this.socketsOf(topic).add(socket);
      this.happenings.emit(`listen ${topic}`);
    }
  }

  private socketsOf(topic: string): Set<WebSocket> {
    const sockets = this.listening.get(topic) ?? new Set();
    this.listening.set(topic, sockets);
    return sockets;
  }
}
