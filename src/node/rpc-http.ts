import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { unescape } from 'node:querystring';
import pLimit from 'p-limit';
import type { NodeAddress } from '../config/settings.js';
import { isObject, parseJsonBytes, textAt, valueAt } from '../validation/json.js';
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
  private isClosed = false;

  constructor(private readonly node: NodeAddress) {}

  /** One attempt. @throws NodeError */
  post(body: object, size: keyof typeof ALLOWANCES): Promise<unknown> {
    return size === 'large' ? this.oneAtATime(() => this.send(body, size)) : this.send(body, size);
  }

  /** The result in the answer to one call, or else a NodeError. */
  outcomeOf(method: string, answer: unknown): unknown {
    if (answer instanceof NodeError) return answer;
    const hasResult = isObject(answer) && 'result' in answer && !answer.error;
    return hasResult ? answer.result : this.refusal(method, answer);
  }

  /** Quotes only a message in JSON: a proxy's page can spell the URL in any way. */
  private refusal(what: string, answer: unknown): NodeError {
    const text =
      textAt(answer, 'error', 'message') ?? textAt(answer, 'message') ?? 'it gave no reason';
    const code = valueAt(answer, 'error', 'code');
    const kind = code === METHOD_NOT_FOUND ? 'unsupported' : 'refused';
    const { href } = this.node.url;
    const spellings = [href, unescape(href), encodeURIComponent(href)];
    const secrets = [...spellings, ...Object.values(this.node.headers)].join(' ');
    const reason = redact(text.slice(0, 2048), secrets).slice(0, 300);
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
    const { origin, pathname, search } = this.node.url;
    const { status, headers, data } = await axios
      // As bytes, since axios parses a string once more to see whether it is JSON.
      .post<Buffer>(origin + pathname + search, Buffer.from(JSON.stringify(body)), {
        headers: { 'content-type': 'application/json', ...this.node.headers },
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
        const code = `(${textAt(error, 'code') ?? 'no code'})`;
        const why = signal.aborted ? `within ${deadlineMs / 1000} s` : code;
        throw new NodeError('unanswered', `the node did not answer ${why}`);
      });
    if (status === 429) {
      const after = String(headers['retry-after']);
      const ms = Number(after) * 1000 || Date.parse(after) - Date.now();
      throw new NodeError('throttled', 'the node answered HTTP 429', Math.min(ms || 0, 300_000));
    }
    const answer = parseJsonBytes(data);
    if (status === 200 && answer !== undefined) return answer;
    throw this.refusal(`a request (HTTP ${status})`, answer);
  }
}
