import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { textsIn } from '../../validation/json.js';
import { PAGE } from './built-page.js';
import { StatusReporter } from './status-reporter.js';
import { POOLS_PER_PAGE, type Sandbox, type StatusQuery } from './status.js';

const POLICY = [
  "default-src 'none'",
  `script-src '${PAGE.scriptHash}'`,
  `style-src '${PAGE.styleHash}'`,
  "connect-src 'self'",
  'img-src data:',
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // The browser then refuses to parse any string as markup, should our code ever ask it to.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': POLICY,
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

/** Serves the page at /, and what it polls. Neither is part of the API, so Swagger lacks them. */
export function serveStatusPage(app: NestFastifyApplication, sandbox?: Sandbox): void {
  const [fastify, reporter] = [app.getHttpAdapter().getInstance(), app.get(StatusReporter)];
  fastify.get('/', (_request, reply) =>
    reply.headers(HEADERS).type('text/html; charset=utf-8').send(PAGE.html),
  );
  fastify.get('/status.json', async ({ query }, reply) =>
    reply.headers(HEADERS).send(await reporter.report(parseQuery(query), sandbox)),
  );
}

function parseQuery(query: unknown): StatusQuery {
  const { namespace = '', search = '', limit } = textsIn(query);
  return { namespace, search, limit: Number(limit) >= 1 ? Number(limit) : POOLS_PER_PAGE };
}
