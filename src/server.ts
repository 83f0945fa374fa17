import { setTimeout as sleep } from 'node:timers/promises';
import { Server as TlsServer } from 'node:tls';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import type { FastifyError, FastifyInstance, FastifyReply } from 'fastify';
import 'reflect-metadata';
import { ErrorFilter, errorResponse } from './api/error-response.js';
import { acceptJsonBodies } from './api/json-body.js';
import { RequestCalls } from './api/request-call.js';
import { ValidationPipe } from './api/validation.pipe.js';
import { AppModule } from './app.module.js';
import { backgroundCall } from './blockchain/call.js';
import { EVERY_INTERFACE, type Settings } from './config/settings.js';
import { AccessControl } from './ops/access-control.js';
import { serveStatusPage } from './ops/status-page/serve-status-page.js';
import type { Sandbox } from './ops/status-page/status.js';
import { TlsWatch } from './ops/tls-watch.js';
import { ReceiptsService } from './receipts/receipts.service.js';
import { rootOf } from './root-module.js';
import { SetupChecks } from './setup/setup-checks.js';
import { Sessions } from './socket/sessions.js';
import { SocketAdapter } from './socket/socket-adapter.js';
import { serveSwagger } from './swagger.js';
import { createLogger, nestLogger, type Logger } from './telemetry/logger.js';
import { Metrics } from './telemetry/metrics.js';
import { InvalidInput, messageOf } from './validation/invalid-input.js';
import { textAt } from './validation/json.js';
import { VERSION } from './version.js';

export interface Running {
  url: string;
  /** For SIGHUP. Without it, that signal ends the process. */
  reload?: () => void;
  stop(): Promise<void>;
}

const WITHOUT_NODE =
  "RPC_URL is not set: on evmconnect, reading logs from the node itself makes histories much faster, and copes with the faults of a node that make evmconnect's streams lose events";
const REQUEST_GRACE_MS = 3000;
const ACK_GRACE_MS = 1000;
/** For a body that trickles, or that no route reads. Fastify turns Node's own limit off. */
const RECEIVE_TIMEOUT_MS = 120_000;
/** Room for the longest request id, percent-encoded. */
const MAX_PATH_PARAMETER_LENGTH = 4096;

export async function startServer(settings: Settings, sandbox?: Sandbox): Promise<Running> {
  const log = await createLogger(settings.logLevel);
  const app = await NestFactory.create<NestFastifyApplication>(
    rootOf(AppModule, settings, log),
    httpAdapter(settings, log),
    { logger: nestLogger(log), bodyParser: false, forceCloseConnections: true },
  );
  const requests = app.get(RequestCalls);
  const access = app.get(AccessControl);

  const fastify: FastifyInstance = app.getHttpAdapter().getInstance();
  acceptJsonBodies(fastify);
  requests.attachTo(fastify);
  access.attachTo(fastify);
  app.useGlobalPipes(new ValidationPipe());
  app.useGlobalFilters(new ErrorFilter(settings.reverts));
  app.useWebSocketAdapter(new SocketAdapter(app, (request) => access.checkUpgrade(request)));
  serveSwagger(app);
  serveStatusPage(app, sandbox);
  const reload = watchTls(settings, fastify, app.get(Metrics), log);

  await listen(app, settings);
  const url = await app.getUrl();
  log.info({ url, upstream: settings.upstream.url, version: VERSION }, 'listening');
  if (!sandbox) access.warnIfOpen();
  void logFaults(app.get(SetupChecks), log);
  if (!settings.rpc) log.info(WITHOUT_NODE);

  return {
    url,
    reload,
    async stop(): Promise<void> {
      log.info({ delayMs: settings.shutdownDelayMs }, 'shutting down');
      requests.isStopping = true;
      if (settings.shutdownDelayMs > 0) await sleep(settings.shutdownDelayMs);
      await Promise.all([
        requests.close(REQUEST_GRACE_MS),
        app.get(Sessions).close(ACK_GRACE_MS),
        app.get(ReceiptsService).close(),
      ]);
      await app.close();
    },
  };
}

/** It starts all the same, since the other programs may start after it. */
async function logFaults(checks: SetupChecks, log: Logger): Promise<void> {
  for (const finding of await checks.run(backgroundCall(log)))
    if (finding.cure) log.warn(finding, 'a check of the settings has found a fault');
  log.info('the settings have been checked');
}

function watchTls(
  { tls }: Settings,
  { server }: FastifyInstance,
  metrics: Metrics,
  log: Logger,
): Running['reload'] {
  const watch = tls && server instanceof TlsServer ? new TlsWatch(tls, server, log) : undefined;
  metrics.gauge('ff_tls_certificate_expiry_timestamp_seconds', () =>
    (watch?.expiries ?? []).map(({ file, at }) => [at / 1000, file]),
  );
  if (watch) return () => watch.reload();
  // On a terminal, the signal means that the terminal has gone.
  return process.stdout.isTTY ? undefined : () => log.info('there are no TLS files to read again');
}

function httpAdapter({ tls }: Settings, log: Logger): FastifyAdapter {
  return new FastifyAdapter({
    ...(tls && { https: { ...tls.files, requestCert: true, rejectUnauthorized: true } }),
    requestTimeout: RECEIVE_TIMEOUT_MS,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: MAX_PATH_PARAMETER_LENGTH },
    // A path that cannot be decoded never reaches a hook or a filter.
    frameworkErrors: (error: FastifyError, _request: unknown, reply: FastifyReply) => {
      log.warn({ status: 400, reason: error.message }, 'request refused');
      void reply.status(400).send(errorResponse(400, error.message));
    },
    skipMiddie: true,
  });
}

async function listen(app: NestFastifyApplication, { port, host, tls }: Settings): Promise<void> {
  // For `localhost` Fastify makes a server for each address, and only the first would get renewed files.
  const address = tls && host === 'localhost' ? '127.0.0.1' : host;
  try {
    await app.listen(port, address).catch((error: unknown) => {
      const lacksIpv6 = /EAFNOSUPPORT|EADDRNOTAVAIL/.test(textAt(error, 'code') ?? '');
      if (host === EVERY_INTERFACE && lacksIpv6) return app.listen(port, '0.0.0.0');
      throw error;
    });
  } catch (error) {
    if (textAt(error, 'syscall') === undefined) throw error;
    throw new InvalidInput(`HOST and PORT cannot be listened on (${messageOf(error)})`);
  }
}
