import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { Inject, Injectable } from '@nestjs/common';
import type { FastifyInstance } from 'fastify';
import { refuse } from '../api/error-response.js';
import { Settings } from '../config/settings.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { textAt } from '../validation/json.js';

const UNAUTHORIZED = {
  status: 401,
  message: 'basic authentication is required',
  headers: { 'WWW-Authenticate': 'Basic realm="fftokens-erc1155", charset="UTF-8"' },
};

const OTHER_ORIGIN = { status: 403, message: 'a page of another origin may not open the socket' };

/** Probes carry no credentials. */
const OPEN_ROUTES = '/api/v1/health/';

@Injectable()
export class AccessControl {
  private readonly expected?: Buffer;

  constructor(
    { apiCredentials }: Settings,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    this.expected = apiCredentials === undefined ? undefined : digest(apiCredentials);
  }

  /** A hook rather than a Nest guard, so that it covers Swagger and runs before a body is read. */
  attachTo(fastify: FastifyInstance): void {
    fastify.server.on('tlsClientError', (error: Error, { authorizationError }: TLSSocket) => {
      // Otherwise it is a bare TCP probe, which hung up before a handshake.
      const reason = textAt(error, 'reason') ?? (authorizationError as Error | string | null);
      if (reason) this.log.warn({ reason: String(reason) }, 'TLS client refused');
    });
    if (!this.expected) return;
    fastify.addHook('onRequest', (request, reply, done) => {
      if (request.routeOptions.url?.startsWith(OPEN_ROUTES) || this.admits(request.headers)) done();
      else refuse(reply.headers(UNAUTHORIZED.headers), UNAUTHORIZED.status, UNAUTHORIZED.message);
    });
  }

  /** Why the socket's upgrade is refused, if it is. */
  checkUpgrade({ headers }: IncomingMessage): typeof OTHER_ORIGIN | undefined {
    const refusal = isOtherOrigin(headers) ? OTHER_ORIGIN : !this.admits(headers) && UNAUTHORIZED;
    if (!refusal) return undefined;
    this.log.warn({ status: refusal.status, reason: refusal.message }, 'socket refused');
    return refusal;
  }

  private admits({ authorization = '' }: IncomingHttpHeaders): boolean {
    if (!this.expected) return true;
    const [, encoded = ''] = /^basic +(\S+)$/i.exec(authorization) ?? [];
    return timingSafeEqual(digest(Buffer.from(encoded, 'base64')), this.expected);
  }
}

/** Digests have one length, so comparing them does not reveal the credentials' length. */
function digest(credentials: string | Buffer): Buffer {
  return createHash('sha256').update(credentials).digest();
}

/** Browsers apply no same-origin rule to sockets, but they do send Origin. Core sends none. */
function isOtherOrigin({ origin, host }: IncomingHttpHeaders): boolean {
  if (origin === undefined) return false;
  return !URL.canParse(origin) || new URL(origin).host !== host?.toLowerCase();
}
