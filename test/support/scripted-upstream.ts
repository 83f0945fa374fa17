import { EventEmitter } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import type { TlsOptions } from 'node:tls';
import { WebSocketServer, type WebSocket } from 'ws';
import { freePort, listenOnLoopback, type Json, type Reply } from './http.js';
import type { UpstreamKind } from './real-programs.js';
import { ScriptedRecords, type Seen } from './scripted-records.js';
import { until } from './wait.js';

/** What to do with a request instead of answering it as usual. `usual` carries it out. */
export type Step =
  Reply | 'reset' | ((usual: () => Reply) => Promise<Reply | 'reset'> | Reply | 'reset');

export const LAND_THEN_RESET: Step = (usual) => (usual(), 'reset');
export const NEVER_ANSWER: Step = () => new Promise(() => undefined);

export const isSend = ({ body }: Seen) => body?.headers?.type === 'SendTransaction';
export const isQuery = (name: string) => (seen: Seen) => seen.body?.method?.name === name;
export const isRoute = (method: string, path: RegExp) => (seen: Seen) =>
  seen.method === method && path.test(seen.url);

interface Options {
  kind?: UpstreamKind;
  basePath?: string;
  tls?: TlsOptions;
  /** Off in benchmarks, which send too much to keep. */
  record?: boolean;
}

/** A blockchain connector without a chain, for the faults and dialects that a test must dictate. */
export class ScriptedUpstream extends EventEmitter {
  readonly records: ScriptedRecords;
  readonly seen: Seen[] = [];
  readonly commands: Json[] = [];
  readonly upgrades: http.IncomingMessage[] = [];
  connections = 0;
  acceptsSockets = true;
  private rules: { matches: (seen: Seen) => boolean; steps: Step[]; repeat?: true }[] = [];
  private readonly server: http.Server;
  private readonly topics = new Map<WebSocket, Set<string>>();
  private batchNumber = 0;

  private constructor(
    private readonly port: number,
    private readonly options: Options,
  ) {
    super();
    this.records = new ScriptedRecords(options.kind ?? 'evmconnect');
    const handle: http.RequestListener = (request, response) => {
      const chunks: Buffer[] = [];
      request.on('data', (chunk) => chunks.push(chunk));
      request.on('end', () => void this.answer(request, Buffer.concat(chunks), response));
    };
    const tls = options.tls && { ...options.tls, requestCert: true };
    this.server = tls ? https.createServer(tls, handle) : http.createServer(handle);
    this.server.on('connection', () => this.connections++);
    new WebSocketServer({
      server: this.server,
      path: `${options.basePath ?? ''}/ws`,
      verifyClient: () => this.acceptsSockets,
    }).on('connection', (socket, request) => this.accept(socket, request));
  }

  static async create(options: Options = {}) {
    return new ScriptedUpstream(await freePort(), options);
  }

  get url() {
    return `${this.options.tls ? 'https' : 'http'}://127.0.0.1:${this.port}${this.options.basePath ?? ''}`;
  }

  get sends() {
    return this.seen.filter(isSend).map(({ body }) => body);
  }

  get acks() {
    return this.commands.filter(({ type }) => type === 'ack');
  }

  async start() {
    await listenOnLoopback(this.server, this.port);
    return this;
  }

  stop() {
    this.server.close().closeAllConnections();
    this.cutSockets();
  }

  cutSockets() {
    for (const socket of this.topics.keys()) socket.terminate();
    this.topics.clear();
  }

  /** The next requests that match get `steps`, one each. */
  next(matches: (seen: Seen) => boolean, ...steps: Step[]) {
    this.rules.push({ matches, steps });
  }

  /** Every request that matches gets `step`, until the returned function is called. */
  always(matches: (seen: Seen) => boolean, step: Step) {
    const rule = { matches, steps: [step], repeat: true as const };
    this.rules.push(rule);
    return () => void (this.rules = this.rules.filter((other) => other !== rule));
  }

  socketsOn(topic: string) {
    return [...this.topics].filter(([, topics]) => topics.has(topic)).map(([socket]) => socket);
  }

  /** Sends a frame as it is to whoever listens to `topic`, once someone does. */
  async push(topic: string, frame: unknown) {
    const socket = await until(`a listener on ${topic}`, () => this.socketsOn(topic)[0]);
    socket.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
  }

  batchOf(events: unknown[]): Json {
    return this.records.kind === 'ethconnect'
      ? events
      : { batchNumber: ++this.batchNumber, events };
  }

  reply(reply: unknown) {
    return this.push('replies', reply);
  }

  private accept(socket: WebSocket, request: http.IncomingMessage) {
    const topics = new Set<string>();
    this.topics.set(socket, topics);
    this.upgrades.push(request);
    socket.on('error', () => undefined).on('close', () => this.topics.delete(socket));
    socket.on('message', (bytes) => {
      const command = JSON.parse(String(bytes));
      if (this.options.record !== false) this.commands.push(command);
      if (command.type === 'listen') topics.add(command.topic);
      if (command.type === 'listenreplies') topics.add('replies');
      if (command.type === 'ack') this.emit('ack');
    });
  }

  private async answer(
    request: http.IncomingMessage,
    bytes: Buffer,
    response: http.ServerResponse,
  ) {
    const { basePath = '', record = true } = this.options;
    const { method = '', url = '', headers } = request;
    const body = bytes.length > 0 ? JSON.parse(String(bytes)) : undefined;
    const path = url.startsWith(`${basePath}/`) ? url.slice(basePath.length) : '/outside-base-path';
    const seen = { method, url: path, headers, body };
    if (record) this.seen.push(seen);

    const usual = () => this.records.answer(seen);
    const rule = this.rules.find(({ matches, steps }) => steps.length > 0 && matches(seen));
    const step = (rule?.repeat ? rule.steps[0] : rule?.steps.shift()) ?? usual;
    const reply = typeof step === 'function' ? await step(usual) : step;
    if (reply === 'reset') return request.socket.destroy();
    response.writeHead(reply.status, { 'content-type': 'application/json' });
    return response.end(JSON.stringify(reply.body));
  }
}
