import { createSecureContext } from 'node:tls';
import { Injectable } from '@nestjs/common';
import { Pool } from 'undici';
import { Settings } from '../../config/settings.js';
import { retry } from '../../plumbing/retry.js';
import { Metrics } from '../../telemetry/metrics.js';
import { anyList, type Parse } from '../../validation/formats.js';
import type { Call } from '../call.js';
import { TransientError } from '../errors.js';
import { notFound, parseAnswer, type Answer } from './answer.js';
import { dispatch } from './dispatch.js';

export interface Request {
  /** Names the call in metrics and logs. */
  operation: string;
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  path: string;
  body?: object;
  timeoutMs?: number;
}

/** It is told whether an earlier one may have been carried out. */
type Attempt<T> = (mayBeDone: boolean) => Promise<T>;

const requestBy =
  (method: Request['method']) =>
  (operation: string, path: string, body?: object): Request => ({ operation, method, path, body });
export const GET = requestBy('GET');
export const POST = requestBy('POST');
export const PATCH = requestBy('PATCH');
export const DELETE = requestBy('DELETE');

/** HTTP to the blockchain connector, over connections that are kept open. */
@Injectable()
export class UpstreamHttp {
  private readonly origin = new URL(this.settings.upstream.url).origin;
  private readonly basePath = this.settings.upstream.url.slice(this.origin.length);
  private pool = this.newPool();

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
  ) {
    settings.tls?.renewed.subscribe(() => this.renewConnections());
  }

  /** One attempt. Any status counts as an answer. @throws NoAnswer */
  async exchange(request: Request, call: Call): Promise<Answer> {
    const { operation, method, body, timeoutMs = this.settings.upstream.timeoutMs } = request;
    const headers: Record<string, string> = { ...call.headers, accept: 'application/json' };
    const { authorization } = this.settings.upstream;
    if (authorization) headers.authorization = authorization;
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

  /** Undefined if the blockchain connector has nothing at `path`. */
  find<T>(operation: string, path: string, parse: Parse<T>, call: Call): Promise<T | undefined> {
    return this.ask(GET(operation, path), call, (one) =>
      notFound(one) ? undefined : parseAnswer(one, parse),
    );
  }

  /** It leaves out the items that `parse` does not understand. */
  async list<T>(operation: string, path: string, parse: Parse<T>, call: Call): Promise<T[]> {
    const read = (one: Answer): unknown[] => parseAnswer(one, anyList.parse);
    return (await this.ask(GET(operation, path), call, read)).flatMap((item) => parse(item) ?? []);
  }

  /** Retries as the operator's settings say. */
  retrying<T>({ operation }: Request, call: Call, attempt: Attempt<T>): Promise<T> {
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
