import { once } from 'node:events';
import { WebSocket, type ClientOptions } from 'ws';
import type { Json } from './http.js';
import { until } from './wait.js';

/** Core's side of the connector's socket. It acks each batch, unless told to hold them. */
export class CoreClient {
  readonly socket: WebSocket;
  readonly frames: Json[] = [];
  holding: boolean;
  closeCode?: number;

  constructor(url: string, { hold = false, ...options }: ClientOptions & { hold?: boolean } = {}) {
    this.holding = hold;
    this.socket = new WebSocket(url, options);
    this.socket.on('error', () => undefined);
    this.socket.on('close', (code) => (this.closeCode = code));
    this.socket.on('message', (bytes) => {
      const frame = JSON.parse(String(bytes));
      this.frames.push(frame);
      if (frame.event === 'batch' && !this.holding) this.ack(frame);
    });
  }

  get batches() {
    return this.framesOf('batch');
  }

  get events(): Json[] {
    return this.batches.flatMap(({ data }) => data.events);
  }

  get receipts(): Json[] {
    return this.framesOf('receipt').map(({ data }) => data);
  }

  framesOf(event: string) {
    return this.frames.filter((frame) => frame.event === event);
  }

  async opened() {
    await once(this.socket, 'open');
    return this;
  }

  send(frame: unknown) {
    this.socket.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
  }

  ack({ id }: { id: string }) {
    this.send({ type: 'ack', id });
  }

  /** With the fields that core 1.4 sends. */
  async start(namespace: string, fields: object = {}) {
    const before = this.framesOf('started').length;
    const filter = { message: {}, transaction: {}, blockchainevent: {} };
    const defaults = { autoack: null, name: '', ephemeral: false, filter, options: {} };
    this.send({ type: 'start', namespace, ...defaults, ...fields });
    await this.frame('started', before);
    return this;
  }

  frame(event: string, position = 0) {
    return until(`${event} frame ${position}`, () => this.framesOf(event)[position]);
  }

  batch(position = 0) {
    return this.frame('batch', position);
  }

  async event(name: string, matches: (data: Json) => unknown = () => true): Promise<Json> {
    const find = () => this.events.find(({ event, data }) => event === name && matches(data));
    return (await until(`a ${name} event`, find)).data;
  }

  receipt(requestId: string): Promise<Json> {
    return until(`the receipt of ${requestId}`, () =>
      this.receipts.find(({ headers }) => headers.requestId === requestId),
    );
  }

  /** Resolves once the connector has handled all that was sent, and we have read its answers. */
  async roundTrip() {
    const before = this.framesOf('protocol_error').length;
    this.send('?');
    await this.frame('protocol_error', before);
  }

  async close() {
    this.socket.close();
    await until('the socket to close', () => this.closeCode);
  }
}
