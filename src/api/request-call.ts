import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { createParamDecorator, Inject, Injectable, type ExecutionContext } from '@nestjs/common';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { REQUEST_ID_HEADER, type Call } from '../blockchain/call.js';
import { Settings } from '../config/settings.js';
import { waitUntil } from '../plumbing/waiting.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';

declare module 'fastify' {
  interface FastifyRequest {
    call: RequestCall;
  }
}

/** The `Call` of the request being handled. */
export const CurrentCall = createParamDecorator(
  (_: unknown, context: ExecutionContext): Call =>
    context.switchToHttp().getRequest<FastifyRequest>().call,
);

/** Most requests neither log nor retry, so the logger and the signal are made on first use. */
export class RequestCall implements Call {
  readonly headers: Record<string, string> = {};
  private child?: Logger;
  private controller?: AbortController;
  private ended = false;

  constructor(
    incoming: IncomingHttpHeaders,
    passthrough: string[],
    private readonly parentLog: Logger,
  ) {
    for (const name of [...passthrough, REQUEST_ID_HEADER])
      if (incoming[name]) this.headers[name] = String(incoming[name]);
    this.headers[REQUEST_ID_HEADER] ??= randomUUID();
  }

  get log(): Logger {
    return (this.child ??= this.parentLog.child({ requestId: this.headers[REQUEST_ID_HEADER] }));
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    // Each of its upstream calls listens to it while it waits for a retry.
    setMaxListeners(0, this.controller.signal);
    if (this.ended) this.controller.abort();
    return this.controller.signal;
  }

  end(): void {
    this.ended = true;
    this.controller?.abort();
  }
}

/** Gives each request its `Call`, which ends when the caller hangs up or the service stops. */
@Injectable()
export class RequestCalls {
  private readonly inFlight = new Set<RequestCall>();
  /** Requests are then served as before, but each ends its connection, so that callers move on. */
  isStopping = false;
  private isClosing = false;

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  attachTo(fastify: FastifyInstance): void {
    fastify.decorateRequest('call');
    fastify.addHook('onRequest', (request, reply, done) => {
      request.call = this.begin(request.headers, reply.raw);
      done();
    });
    fastify.addHook('onResponse', ({ method, routeOptions }, reply, done) => {
      // The route's pattern, never the path: a caller must not be able to make up labels.
      const route = routeOptions.url ?? 'unknown';
      this.metrics.requests.inc({ method, route, status: reply.statusCode });
      this.metrics.requestSeconds.observe({ method, route }, reply.elapsedTime / 1000);
      done();
    });
  }

  /** Ends all retrying, and waits until no request is in flight. */
  async close(graceMs: number): Promise<void> {
    this.isClosing = true;
    for (const call of this.inFlight) call.end();
    await waitUntil(() => this.inFlight.size === 0, { pollMs: 5, timeoutMs: graceMs });
  }

  private begin(headers: IncomingHttpHeaders, response: ServerResponse): RequestCall {
    const call = new RequestCall(headers, this.settings.upstream.passthroughHeaders, this.log);
    this.inFlight.add(call);
    if (this.isStopping) response.setHeader('connection', 'close');
    if (this.isClosing) call.end();
    response.once('close', () => {
      call.end();
      this.inFlight.delete(call);
    });
    return call;
  }
}
