import { Agent, request } from 'undici';
import { messageOf } from '../../validation/invalid-input.js';
import { parseJson, textAt } from '../../validation/json.js';
import type { Endpoint } from '../options.js';

const TIMEOUT_MS = 60_000;

export class RequestFailed extends Error {
  /** @param status absent if there was no answer */
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

/** The `/api/v1` of core, or of a token connector. */
export class JsonClient {
  private readonly dispatcher: Agent;
  private readonly headers: Record<string, string> = { 'content-type': 'application/json' };

  constructor(
    private readonly name: string,
    private readonly endpoint: Endpoint,
    private readonly signal: AbortSignal,
  ) {
    const { tls, credentials } = endpoint;
    const timeouts = { headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS };
    this.dispatcher = new Agent({ connect: { ...tls }, ...timeouts });
    if (credentials)
      this.headers.authorization = `Basic ${Buffer.from(credentials).toString('base64')}`;
  }

  get(path: string, query: Record<string, string> = {}): Promise<unknown> {
    return this.send('GET', `${path}?${new URLSearchParams(query).toString()}`);
  }

  /** @throws RequestFailed */
  async send(method: 'GET' | 'POST', path: string, body?: object): Promise<unknown> {
    const { dispatcher, headers, signal, endpoint } = this;
    const who = `${this.name} at ${endpoint.url}`;
    const options = { method, headers, dispatcher, signal, body: body && JSON.stringify(body) };
    const [status, text] = await request(`${endpoint.url}/api/v1${path}`, options)
      .then(async (response) => [response.statusCode, await response.body.text()] as const)
      .catch((error: unknown) => {
        throw new RequestFailed(`no answer from ${who}: ${messageOf(error)}`);
      });
    const json = parseJson(text);
    if (status < 300) return json;
    const reason = textAt(json, 'message') ?? textAt(json, 'error') ?? text.slice(0, 200);
    throw new RequestFailed(`${who} answered ${status}: ${reason}`, status);
  }
}
