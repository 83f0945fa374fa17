import { once } from 'node:events';
import { createServer, type AddressInfo, type Server } from 'node:net';
import { request, type Dispatcher } from 'undici';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests read JSON of every shape
export type Json = any;

export interface Reply {
  status: number;
  body: Json;
}

export interface Options {
  headers?: Record<string, string>;
  dispatcher?: Dispatcher;
  signal?: AbortSignal;
}

/** A JSON API. A string or a Buffer is sent as it is. */
export class Api {
  constructor(
    public url: string,
    public defaults: Options = {},
  ) {}

  async call(method: string, path: string, body?: unknown, options?: Options): Promise<Reply> {
    const raw = body === undefined || typeof body === 'string' || Buffer.isBuffer(body);
    const type = body === undefined ? {} : { 'content-type': 'application/json' };
    const response = await request(this.url + path, {
      ...this.defaults,
      ...options,
      method,
      headers: { ...type, ...this.defaults.headers, ...options?.headers },
      body: raw ? body : JSON.stringify(body),
    });
    const text = await response.body.text();
    const isJson = text && String(response.headers['content-type']).includes('json');
    return { status: response.statusCode, body: isJson ? JSON.parse(text) : text };
  }

  get(path: string, query?: Record<string, string>, options?: Options) {
    return this.call(
      'GET',
      query ? `${path}?${new URLSearchParams(query)}` : path,
      undefined,
      options,
    );
  }

  post(path: string, body: unknown, options?: Options) {
    return this.call('POST', path, body, options);
  }

  /** The body of a call that must succeed. */
  async ok(method: string, path: string, body?: unknown): Promise<Json> {
    const reply = await this.call(method, path, body);
    if (reply.status < 300) return reply.body;
    throw new Error(`${method} ${path} gave ${reply.status}: ${JSON.stringify(reply.body)}`);
  }
}

export async function listenOnLoopback(server: Server, port = 0): Promise<number> {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

/**
 * For a program that must be told its port, or be restarted on it. It is below the range that the
 * kernel hands out, so no outgoing connection can take it in between. Nor can another test process:
 * each holds the port 10,000 higher as its claim.
 */
export async function freePort(): Promise<number> {
  for (;;) {
    const [claim, server] = [createServer().unref(), createServer()];
    const port = 10_000 + Math.floor(Math.random() * 10_000);
    try {
      await listenOnLoopback(claim, port + 10_000);
      await listenOnLoopback(server, port);
      return await once(server.close(), 'close').then(() => port);
    } catch {
      claim.close();
    }
  }
}
