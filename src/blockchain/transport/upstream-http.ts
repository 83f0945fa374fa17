import { createSecureContext } from 'node:tls';
import { Injectable } from '@nestjs/common';
import { Pool } from 'undici';
import { Settings } from '../../config/settings.js';
import { Metrics } from '../../telemetry/metrics.js';
import type { Call } from '../call.js';
import { TransientError } from '../errors.js';
import { retry } from '../retry.js';
import type { Answer } from './answer.js';
import { dispatch } from './dispatch.js';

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
  private readonly origin: string;
  private readonly basePath: string;
  private readonly fixedHeaders: Record<string, string>;
  private pool: Pool;

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
  ) {
    const { url, authorization } = settings.upstream;
    this.origin = new URL(url).origin;
    this.basePath = url.slice(this.origin.length);
    this.pool = this.newPool();
    settings.tls?.renewed.subscribe(() => this.renewConnections());
    this.fixedHeaders = { accept: 'application/json', ...(authorization && { authorization }) };
  }

  /** One attempt. Any status counts as an answer. @throws NoAnswer */
  async exchange(request: Request, call: Call): Promise<Answer> {
    const { operation, method, body, timeoutMs = this.settings.upstream.timeoutMs } = request;
    const headers = Object.assign({}, call.headers, this.fixedHeaders);
    if (body) headers['content-type'] = 'application/json';
    const path = this.basePath + request.path;
    const options = { method, path, headers, body: body && JSON.stringify(body) };

    const startedAt = performance.now();
    let answer: Answer | undefined;
    try {
      answer = await dispatch(this.pool, options, timeoutMs);
      return answer;
    } finally {
      this.metrics.callSeconds.observe({ operation }, (performance.now() - startedAt) / 1000);
      this.metrics.calls.inc({ operation, status: answer?.status ?? 'none' });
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
    const maxRetries = call.noRetries ? 0 : policy.maxRetries;
    let mayBeDone = false;
    const shouldRetry = (error: unknown): boolean => {
      if (!(error instanceof TransientError) || !policy.condition.test(error.summary)) return false;
      mayBeDone ||= error.ambiguous;
      this.metrics.retries.inc({ operation });
      call.log.warn({ operation, reason: error.summary }, 'retrying an upstream call');
      return true;
    };
    return retry(() => attempt(mayBeDone), { ...policy, maxRetries, shouldRetry }, call);
  }

  /** For new TLS files, and for idle connections that may be half-open: each would cost a timeout. */
  renewConnections(): void {
    void this.pool.close();
    this.pool = this.newPool();
  }

  private newPool(): Pool {
    // `dispatch` times the whole exchange, so undici's timers for its parts are off.
    const timeouts = { headersTimeout: 0, bodyTimeout: 0 };
    const { tls } = this.settings;
    // Given the files, each connection would parse them again.
    const connect = tls && { secureContext: createSecureContext(tls.files) };
    return new Pool(this.origin, { connect, ...timeouts });
  }
}

/** Makes any text one segment of a path. */
export function pathSegment(text: string): string {
  const encoded = encodeURIComponent(text).replaceAll('%3A', ':');
  return /^\.+$/.test(encoded) ? encoded.replaceAll('.', '%2E') : encoded;
}
