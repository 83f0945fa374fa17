import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { unescape } from 'node:querystring';
import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { parseJson, textAt, valueAt } from '../validation/json.js';
import { NodeError } from './node-error.js';
import { redact } from './redact.js';

const TIMEOUT_MS = 15_000;
export const LARGEST_ANSWER_BYTES = 32 * 1024 * 1024;
const METHOD_NOT_FOUND = -32_601;

/** HTTP to the node. It alone has the URL, and no error leaves it with any part of that. */
@Injectable()
export class RpcHttp implements OnModuleDestroy {
  private readonly httpAgent = new HttpAgent({ keepAlive: true });
  private readonly httpsAgent = new HttpsAgent({ keepAlive: true });
  private readonly url: string = '';
  private readonly secrets: string = '';
  private readonly authorization?: string;
  private stopped = false;

  constructor({ rpc }: Settings) {
    if (!rpc) return;
    const { origin, pathname, search, username, password } = new URL(rpc.url);
    const basic = Buffer.from(unescape(`${username}:${password}`)).toString('base64');
    if (username || password) this.authorization = `Basic ${basic}`;
    this.url = origin + pathname + search;
    this.secrets = [rpc.url, unescape(rpc.url), encodeURIComponent(rpc.url), basic].join(' ');
  }

  /** One attempt. @throws NodeError */
  async post(body: object, maxBytes = LARGEST_ANSWER_BYTES): Promise<unknown> {
    // Loaded here, so that a start without RPC_URL does not pay for it.
    const { default: axios } = await import('axios');
    if (this.stopped) throw new NodeError('unsupported', 'the connector is stopping');
    // As bytes, since axios parses a string once more to see whether it is JSON.
    const bytes = Buffer.from(JSON.stringify(body));
    const { status, headers, data } = await axios
      .post<string>(this.url, bytes, {
        headers: { 'content-type': 'application/json', authorization: this.authorization },
        httpAgent: this.httpAgent,
        httpsAgent: this.httpsAgent,
        proxy: false,
        maxRedirects: 0,
        maxContentLength: maxBytes,
        timeout: TIMEOUT_MS,
        responseType: 'text',
        validateStatus: null,
      })
      .catch((error: unknown) => {
        if (textAt(error, 'message')?.startsWith('maxContentLength')) {
          throw new NodeError('refused', "the node's answer is too large");
        }
        const code = textAt(error, 'code') ?? 'no code';
        throw new NodeError('unanswered', `the node did not answer (${code})`);
      });
    if (status === 429) {
      const after = String(headers['retry-after']);
      const ms = Number(after) * 1000 || Date.parse(after) - Date.now();
      throw new NodeError('throttled', 'the node answered HTTP 429', ms > 0 ? ms : undefined);
    }
    const answer = parseJson(data);
    if (status === 200 && answer !== undefined) return answer;
    throw this.refusal(`a request (HTTP ${status})`, answer);
  }

  /** Quotes only a JSON-RPC error: a proxy's page can spell the URL in any way. */
  refusal(what: string, answer: unknown): NodeError {
    const text = textAt(answer, 'error', 'message') ?? 'it gave no reason';
    const code = valueAt(answer, 'error', 'code');
    const kind = code === METHOD_NOT_FOUND ? 'unsupported' : code === 429 ? 'throttled' : 'refused';
    const reason = redact(text.slice(0, 2048), this.secrets).slice(0, 300);
    return new NodeError(kind, `the node refused ${what}: ${reason}`);
  }

  onModuleDestroy(): void {
    this.stopped = true;
    this.httpAgent.destroy();
    this.httpsAgent.destroy();
  }
}
