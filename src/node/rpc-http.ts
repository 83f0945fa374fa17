import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { unescape } from 'node:querystring';
import pLimit from 'p-limit';
import type { NodeAddress } from '../config/settings.js';
import { parseJsonBytes, textAt, valueAt } from '../validation/json.js';
import { NodeError } from './node-error.js';
import { redact } from './redact.js';

/** They bound the memory of the requests in flight. A deadline covers the whole answer, which may trickle. */
const ALLOWANCES = {
  usual: { bytes: 3 * 2 ** 20, deadlineMs: 15_000 },
  large: { bytes: 256 * 2 ** 20, deadlineMs: 120_000 },
};
const METHOD_NOT_FOUND = -32_601;

/** HTTP to one node. No error leaves it with any part of the URL or of a header. */
export class RpcHttp {
  private readonly httpAgent = new HttpAgent({ keepAlive: true });
  private readonly httpsAgent = new HttpsAgent({ keepAlive: true });
  private readonly oneAtATime = pLimit(1);
  private readonly url: string;
  private readonly headers: Record<string, string>;
  private readonly secrets: string;
  private isClosed = false;

  constructor({ url, headers }: NodeAddress) {
    const { href, origin, pathname, search, username, password } = url;
    const basic = Buffer.from(unescape(`${username}:${password}`)).toString('base64');
    const login = (username || password) && { authorization: `Basic ${basic}` };
    this.url = origin + pathname + search;
    this.headers = { 'content-type': 'application/json', ...login, ...headers };
    const spellings = [href, unescape(href), encodeURIComponent(href)];
    this.secrets = [...spellings, basic, ...Object.values(headers)].join(' ');
  }

  /** One attempt. @throws NodeError */
  post(body: object, size: keyof typeof ALLOWANCES): Promise<unknown> {
    return size === 'large' ? this.oneAtATime(() => this.send(body, size)) : this.send(body, size);
  }

  /** Quotes only a message in JSON: a proxy's page can spell the URL in any way. */
  refusal(what: string, answer: unknown): NodeError {
    const text =
      textAt(answer, 'error', 'message') ?? textAt(answer, 'message') ?? 'it gave no reason';
    const code = valueAt(answer, 'error', 'code');
    const kind = code === METHOD_NOT_FOUND ? 'unsupported' : 'refused';
    const reason = redact(text.slice(0, 2048), this.secrets).slice(0, 300);
    return new NodeError(kind, `the node refused ${what}: ${reason}`);
  }

  close(): void {
    this.isClosed = true;
    this.httpAgent.destroy();
    this.httpsAgent.destroy();
  }

  private async send(body: object, size: keyof typeof ALLOWANCES): Promise<unknown> {
    // Loaded here, so that a start without RPC_URL does not pay for it.
    const { default: axios } = await import('axios');
    if (this.isClosed) throw new NodeError('throttled', 'the connector is stopping', Infinity);
    const { bytes, deadlineMs } = ALLOWANCES[size];
    const signal = AbortSignal.timeout(deadlineMs);
    const { status, headers, data } = await axios
      // As bytes, since axios parses a string once more to see whether it is JSON.
      .post<Buffer>(this.url, Buffer.from(JSON.stringify(body)), {
        headers: this.headers,
        httpAgent: this.httpAgent,
        httpsAgent: this.httpsAgent,
        proxy: false,
        maxRedirects: 0,
        maxContentLength: bytes,
        signal,
        responseType: 'arraybuffer',
        validateStatus: null,
      })
      .catch((error: unknown) => {
        if (textAt(error, 'message')?.startsWith('maxContentLength'))
          throw new NodeError('oversized', `the node's answer has over ${bytes / 2 ** 20} MB`);
        const why = signal.aborted
          ? `within ${deadlineMs / 1000} s`
          : `(${textAt(error, 'code') ?? 'no code'})`;
        throw new NodeError('unanswered', `the node did not answer ${why}`);
      });
    if (status === 429) {
      const after = String(headers['retry-after']);
      const ms = Number(after) * 1000 || Date.parse(after) - Date.now();
      throw new NodeError(
        'throttled',
        'the node answered HTTP 429',
        ms > 0 ? Math.min(ms, 300_000) : undefined,
      );
    }
    const answer = parseJsonBytes(data);
    if (status === 200 && answer !== undefined) return answer;
    throw this.refusal(`a request (HTTP ${status})`, answer);
  }
}
