import type { Server, TLSSocket } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import type { RenewableTls } from '../config/renewable-tls.js';
import { expiriesOf } from '../config/tls-expiry.js';
import type { TlsFiles } from '../config/tls-files.js';
import { throttle, type Logger } from '../telemetry/logger.js';
import { textAt } from '../validation/json.js';

/** Polled, since a file watcher misses the swap of links by which Kubernetes renews a secret. */
const POLL_MS = 2000;
const REMINDER_MS = 3_600_000;

/** Takes up renewed `TLS_` files, and says when they expire and why a handshake failed. */
export class TlsWatch {
  expiries = expiriesOf(this.tls.files);
  /** The files, or what is wrong with them. */
  private lastRead?: TlsFiles | string;
  private isDue = throttle(REMINDER_MS);

  constructor(
    private readonly tls: RenewableTls,
    private readonly server: Server,
    private readonly log: Logger,
  ) {
    server.on('tlsClientError', (error, socket) => this.explain(error, socket));
    setInterval(() => this.poll(), POLL_MS).unref();
    this.warnOfExpiry();
  }

  reload(): void {
    this.isDue = throttle(REMINDER_MS);
    if (!this.adopt(this.tls.read())) this.log.info('the TLS files in use stay as they are');
  }

  private poll(): void {
    const read = this.tls.read();
    // A bundle that is cut between two certificates looks whole, so it must first stand still.
    if (isDeepStrictEqual(read, this.lastRead)) this.adopt(read);
    this.lastRead = read;
    this.warnOfExpiry();
  }

  /** @returns whether anything changed */
  private adopt(read: TlsFiles | string): boolean {
    if (typeof read === 'string') {
      this.remind('warn', { reason: read }, 'the TLS files on disk cannot be used');
      return false;
    }
    if (isDeepStrictEqual(read, this.tls.files)) return false;
    this.server.setSecureContext(read);
    this.tls.files = read;
    this.tls.renewed.next();
    this.expiries = expiriesOf(read);
    this.isDue = throttle(REMINDER_MS);
    this.log.info('new connections use the renewed TLS files');
    this.warnOfExpiry();
    return true;
  }

  private warnOfExpiry(): void {
    for (const { file, at, warnFrom } of this.expiries) {
      const fields = { file, expiry: new Date(at).toISOString() };
      if (Date.now() > at) this.remind('error', fields, 'a certificate has expired');
      else if (Date.now() > warnFrom) this.remind('warn', fields, 'a certificate expires soon');
    }
  }

  private remind(level: 'warn' | 'error', fields: object, message: string): void {
    if (this.isDue(message + JSON.stringify(fields))) this.log[level](fields, message);
  }

  private explain(error: Error, { authorizationError }: TLSSocket): void {
    const cause = textAt(error, 'reason') ?? (authorizationError as Error | string | null);
    // A bare TCP probe, which hung up before a handshake.
    if (!cause) return;
    const reason = String(cause);
    const file = this.expiries.find(({ at }) => Date.now() > at)?.file;
    if (file) this.log.error({ reason, file }, 'TLS failed, and our own certificate has expired');
    else if (/alert .*(certificate|unknown ca)/.test(reason))
      this.log.warn({ reason }, 'a TLS client refused our certificate');
    else this.log.warn({ reason }, 'TLS client refused');
  }
}
