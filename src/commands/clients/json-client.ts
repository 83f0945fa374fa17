import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import axios, { type AxiosInstance } from 'axios';
import type { TlsFiles } from '../../config/tls-files.js';
import { messageOf } from '../../validation/invalid-input.js';
import { parseJson, textAt } from '../../validation/json.js';

const TIMEOUT_MS = 60_000;
/** An idle connection ends before core ends it, after 15 s, so no request goes out on a dead one. */
const KEEP_ALIVE = { keepAlive: true, timeout: 10_000 };

export interface Endpoint {
  url: string;
  authorization?: string;
  tls?: Partial<TlsFiles>;
}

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
  private readonly http: AxiosInstance;
  private readonly who: string;

  constructor(
    name: string,
    readonly endpoint: Endpoint,
    signal: AbortSignal,
  ) {
    const { url, tls, authorization } = endpoint;
    this.who = `${name} at ${url}`;
    this.http = axios.create({
      baseURL: `${url}/api/v1`,
      headers: { authorization },
      httpAgent: new HttpAgent(KEEP_ALIVE),
      httpsAgent: new HttpsAgent({ ...KEEP_ALIVE, ...tls }),
      // Credentials go to the given host alone.
      proxy: false,
      maxRedirects: 0,
      timeout: TIMEOUT_MS,
      signal,
      responseType: 'text',
      validateStatus: null,
    });
  }

  get(path: string, query: Record<string, string> = {}): Promise<unknown> {
    return this.send('GET', `${path}?${new URLSearchParams(query).toString()}`);
  }

  /** @throws RequestFailed */
  async send(method: 'GET' | 'POST', path: string, body?: object): Promise<unknown> {
    const { who } = this;
    const { status, data: text } = await this.http
      .request<string>({ method, url: path, data: body })
      .catch((error: unknown) => {
        throw new RequestFailed(`no answer from ${who}: ${messageOf(error)}`);
      });
    const json = parseJson(text);
    if (status < 300) return json;
    const reason = textAt(json, 'message') ?? textAt(json, 'error') ?? text.slice(0, 200);
    throw new RequestFailed(`${who} answered ${status}: ${reason}`, status);
  }
}
