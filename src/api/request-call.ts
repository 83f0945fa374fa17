import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { createParamDecorator, Inject, Injectable, type ExecutionContext } from '@nestjs/common';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { REQUEST_ID_HEADER, type Call } from '../blockchain/call.js';
import { Settings } from '../config/settings.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';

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
    for (const name of [...passthrough, REQUEST_ID_HEADER]) {
      const value = incoming[name];
      if (value) this.headers[name] = String(value);
    }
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
  private onIdle?: () => void;
  private stopping = false;
  private isClosing = false;

  constructor(
    private readonly settings: Settings,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  get isStopping(): boolean {
    return this.stopping;
  }

  attachTo(fastify: FastifyInstance): void {
    fastify.decorateRequest('call');
    fastify.addHook('onRequest', (request, reply, done) => {
      request.call = this.begin(request.headers, reply.raw);
      done();
    });
  }

  /** Requests are served as before, but each ends its connection, so that callers move on. */
  announceStop(): void {
    this.stopping = true;
  }

  /** Ends all retrying, and resolves once no request is in flight. */
  close(): Promise<void> {
    this.isClosing = true;
    for (const call of this.inFlight) call.end();
    return new Promise((resolve) => {
      this.onIdle = resolve;
      if (this.inFlight.size === 0) resolve();
    });
  }

  private begin(headers: IncomingHttpHeaders, response: ServerResponse): RequestCall {
    const call = new RequestCall(headers, this.settings.upstream.passthroughHeaders, this.log);
    this.inFlight.add(call);
    if (this.stopping) response.setHeader('connection', 'close');
    if (this.isClosing) call.end();
    response.once('close', () => {
      call.end();
      this.inFlight.delete(call);
      if (this.inFlight.size === 0) this.onIdle?.();
    });
    return call;
  }
}
