import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { Inject, Injectable } from '@nestjs/common';
import type { FastifyInstance } from 'fastify';
import { refuse } from '../api/error-response.js';
import { Settings } from '../config/settings.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import type { UpgradeRefusal as Refusal } from '../socket/socket-adapter.js';
import { quote } from '../validation/invalid-input.js';

const UNAUTHORIZED = {
  status: 401,
  message: 'basic authentication is required',
  headers: { 'WWW-Authenticate': 'Basic realm="fftokens-erc1155", charset="UTF-8"' },
};

const OTHER_ORIGIN = { status: 403, message: 'a page of another origin may not open the socket' };

/** Probes carry no credentials. */
export const OPEN_ROUTES = '/api/v1/health/';

@Injectable()
export class AccessControl {
  private readonly expected?: Buffer;

  constructor(
    private readonly settings: Settings,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    const { apiCredentials } = settings;
    this.expected = apiCredentials === undefined ? undefined : digest(apiCredentials);
  }

  /** A hook rather than a Nest guard, so that it covers Swagger and runs before a body is read. */
  attachTo(fastify: FastifyInstance): void {
    if (!this.expected && !this.settings.allowedHosts) return;
    fastify.addHook('onRequest', (request, reply, done) => {
      const isOpen = request.routeOptions.url?.startsWith(OPEN_ROUTES);
      const refusal = isOpen ? undefined : this.check(request.headers);
      if (refusal) refuse(reply.headers(refusal.headers ?? {}), refusal.status, refusal.message);
      else done();
    });
  }

  /** Why the socket's upgrade is refused, if it is. */
  checkUpgrade({ headers }: IncomingMessage): Refusal | undefined {
    const refusal = isOtherOrigin(headers) ? OTHER_ORIGIN : this.check(headers);
    if (refusal)
      this.log.warn({ status: refusal.status, reason: refusal.message }, 'socket refused');
    return refusal;
  }

  warnIfOpen(): void {
    const { tls, allowedHosts, host = '' } = this.settings;
    if (this.expected || tls) return;
    const isLocal = /^(localhost|127\.[\d.]+|::1)$/.test(host);
    if (isLocal && allowedHosts) return;
    const callers = isLocal ? 'any program on this machine' : 'whoever can reach the port';
    const pages = ', and without ALLOWED_HOSTS any web page that a browser there opens';
    this.log.warn(
      { to: callers + (allowedHosts ? '' : pages) },
      'the API is open: set API_USERNAME and API_PASSWORD, or the TLS_ files, to say who may send transactions',
    );
  }

  private check(headers: IncomingHttpHeaders): Refusal | undefined {
    const { allowedHosts } = this.settings;
    if (allowedHosts && !isAllowedHost(headers.host ?? '', allowedHosts)) {
      return {
        status: 403,
        message: `the Host ${quote(headers.host ?? '')} is not in ALLOWED_HOSTS`,
      };
    }
    return this.admits(headers) ? undefined : UNAUTHORIZED;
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

/** Another site can point its own name at us, but an address or `localhost` is never its name. */
function isAllowedHost(host: string, allowed: string[]): boolean {
  const name = host.toLowerCase().replace(/\.?(:\d*)?$/, '');
  return (
    allowed.includes(name) || name === 'localhost' || isIP(name.replace(/^\[(.*)]$/, '$1')) > 0
  );
}

/** Browsers apply no same-origin rule to sockets, but they do send Origin. Core sends none. */
function isOtherOrigin({ origin, host }: IncomingHttpHeaders): boolean {
  if (origin === undefined) return false;
  return !URL.canParse(origin) || new URL(origin).host !== host?.toLowerCase();
}
