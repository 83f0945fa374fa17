import { Injectable } from '@nestjs/common';
import { Axios } from 'axios';
import { Pool } from 'undici';
import { Settings } from '../../config/settings.js';
import { Metrics } from '../../telemetry/metrics.js';
import { parseJson } from '../../validation/json.js';
import type { Call } from '../call.js';
import { TransientError } from '../errors.js';
import { retry } from '../retry.js';
import type { Answer } from './answer.js';
import { undiciAdapter } from './undici-adapter.js';

export interface Request {
  /** Names the call in metrics and logs. */
  operation: string;
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  path: string;
  body?: object;
  timeoutMs?: number;
}

/** HTTP to the blockchain connector, over connections that are kept open. */
@Injectable()
export class UpstreamHttp {
  private readonly axios: Axios;
  private readonly origin: string;
  private readonly fixedHeaders: Record<string, string>;
  private pool: Pool;

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
  ) {
    const { url, authorization, timeoutMs } = settings.upstream;
    this.origin = new URL(url).origin;
    this.pool = this.newPool();
    this.fixedHeaders = { accept: 'application/json', ...(authorization && { authorization }) };
    this.axios = new Axios({
      adapter: undiciAdapter(() => this.pool, url.slice(this.origin.length)),
      timeout: timeoutMs,
      transformResponse: (text: string) => {
        const json = parseJson(text);
        return json === undefined ? text : json;
      },
    });
  }

  /** One attempt. Any status counts as an answer. @throws NoAnswer */
  async exchange(request: Request, call: Call): Promise<Answer> {
    const { operation, method, path, body, timeoutMs } = request;
    const headers = { ...call.headers, ...this.fixedHeaders };
    if (body) headers['content-type'] = 'application/json';
    const data = body && JSON.stringify(body);

    const stopTimer = this.metrics.callSeconds.startTimer({ operation });
    let status: number | 'none' = 'none';
    try {
      const config = { method, url: path, headers, data, timeout: timeoutMs };
      const response = await this.axios.request<unknown>(config);
      status = response.status;
      return { status, body: response.data };
    } finally {
      stopTimer();
      this.metrics.calls.inc({ operation, status });
    }
  }

  /** For a request that is harmless to repeat. `read` throws on an answer that it cannot use. */
  ask<T>(request: Request, call: Call, read: (answer: Answer) => T): Promise<T> {
    return this.retrying(request, call, async () => read(await this.exchange(request, call)));
  }

  /**
   * Retries as the operator's settings say.
   * @param attempt is told whether an earlier one may have been carried out
   */
  retrying<T>(
    { operation }: Request,
    call: Call,
    attempt: (mayBeDone: boolean) => Promise<T>,
  ): Promise<T> {
    const policy = this.settings.upstream.retry;
    let mayBeDone = false;
    const shouldRetry = (error: unknown): boolean => {
      if (!(error instanceof TransientError) || !policy.condition.test(error.summary)) return false;
      mayBeDone ||= error.ambiguous;
      this.metrics.retries.inc({ operation });
      call.log.warn({ operation, reason: error.summary }, 'retrying an upstream call');
      return true;
    };
    return retry(() => attempt(mayBeDone), { ...policy, shouldRetry }, call);
  }

  /** For when the idle connections may be half-open: each would cost a call its whole timeout. */
  renewConnections(): void {
    void this.pool.close();
    this.pool = this.newPool();
  }

  private newPool(): Pool {
    // The adapter times the whole exchange, so undici's timers for its parts are off.
    const timeouts = { headersTimeout: 0, bodyTimeout: 0 };
    return new Pool(this.origin, { connect: { ...this.settings.tls }, ...timeouts });
  }
}

/** Makes any text one segment of a path. */
export function pathSegment(text: string): string {
  const encoded = encodeURIComponent(text).replaceAll('%3A', ':');
  return /^\.+$/.test(encoded) ? encoded.replaceAll('.', '%2E') : encoded;
}
