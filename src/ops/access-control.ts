import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import type { FastifyInstance } from 'fastify';
import { refuse } from '../api/error-response.js';
import { Settings } from '../config/settings.js';
import type { UpgradeRefusal as Refusal } from '../socket/socket-adapter.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { quote } from '../validation/invalid-input.js';
import { isFromBrowser, isOtherOrigin, siteNameIn } from './browser-requests.js';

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
  private readonly expected =
    this.settings.apiAuthorization && digest(this.settings.apiAuthorization);

  constructor(
    private readonly settings: Settings,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  /** A hook rather than a Nest guard, so that it covers Swagger and runs before a body is read. */
  attachTo(fastify: FastifyInstance): void {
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
    const { tls, host } = this.settings;
    if (this.expected || tls || /^(localhost|127\.[\d.]+|::1)$/.test(host)) return;
    const cure =
      'set API_USERNAME and API_PASSWORD, or the TLS_ files, to say who may send transactions';
    this.log.warn({ to: 'whoever can reach the port' }, `the API is open: ${cure}`);
  }

  private check(headers: IncomingHttpHeaders): Refusal | undefined {
    const name = isFromBrowser(headers) ? siteNameIn(headers) : undefined;
    if (name !== undefined && !this.allowsPagesAt(name)) {
      const message = `a browser may not call this connector by the name ${quote(name)}: if that name is yours, add it to ALLOWED_HOSTS`;
      return { status: 403, message };
    }
    const { expected } = this;
    return !expected || timingSafeEqual(digest(headers.authorization), expected)
      ? undefined
      : UNAUTHORIZED;
  }

  /** A browser gives neither our password nor our certificate to another site's name. */
  private allowsPagesAt(name: string): boolean {
    const { allowedHosts, tls } = this.settings;
    return allowedHosts?.includes(name) ?? Boolean(this.expected ?? tls);
  }
}

/** Digests have one length, so comparing them does not reveal the credentials' length. */
function digest(authorization = ''): Buffer {
  const [, encoded = ''] = /^basic +(\S+)$/i.exec(authorization) ?? [];
  return createHash('sha256').update(encoded, 'base64').digest();
}
