import { basicAuth, EVERY_INTERFACE, type Settings } from '../../config/settings.js';
import { readCertificate, readPrivateKey } from '../../config/tls-files.js';
import { httpUrl } from '../../config/variables.js';
import { namespaceName, type Format } from '../../validation/formats.js';
import type { CommandContext } from '../command-context.js';
import type { Flag } from '../command.js';
import type { Endpoint } from './json-client.js';

export const CORE_FLAGS: Record<string, Flag> = {
  core: { value: 'URL', help: "FireFly core's API, such as http://localhost:5000" },
  namespace: { value: 'NS', help: 'The namespace (default)' },
};

export const CORE_NOTE = `It uses the service's own settings. Core's credentials come from CORE_USERNAME and CORE_PASSWORD,
and from the files CORE_TLS_CA, CORE_TLS_CERT and CORE_TLS_KEY.`;

export interface CoreEndpoint extends Endpoint {
  namespace: string;
}

/** People paste it with `/api/v1` as often as without. A fault never quotes it: it may have a password. */
const baseUrl: Format<string> = {
  rule: 'an http or https URL',
  parse: (raw) => {
    const url = httpUrl.parse(raw);
    if (!url || url.username || url.password) return undefined;
    return url.origin + url.pathname.replace(/(\/api\/v1)?\/*$/, '');
  },
  explain: (raw) =>
    String(raw).includes('@')
      ? 'must have no credentials in it: they come from the environment'
      : 'must be an http or https URL',
};

/** What `CORE_FLAGS` and the `CORE_` variables say. */
export function coreEndpoint(context: CommandContext): CoreEndpoint {
  const { env, faults } = context;
  const url = context.required('core', baseUrl);
  const namespace = context.optional('namespace', namespaceName) ?? 'default';
  faults.unlessAllOrNone(env, 'CORE_USERNAME', 'CORE_PASSWORD');
  faults.unlessAllOrNone(env, 'CORE_TLS_CERT', 'CORE_TLS_KEY');
  const tls = {
    ca: faults.inFile(env, 'CORE_TLS_CA', readCertificate),
    cert: faults.inFile(env, 'CORE_TLS_CERT', readCertificate),
    key: faults.inFile(env, 'CORE_TLS_KEY', readPrivateKey),
  };
  return { url, namespace, tls, authorization: basicAuth(env.CORE_USERNAME, env.CORE_PASSWORD) };
}

/** The running token connector: at `--connector`, or else where the settings make it listen. */
export function connectorEndpoint(context: CommandContext): Endpoint {
  const { settings } = context;
  const url = context.optional('connector', baseUrl) ?? ownUrl(settings);
  return { url, tls: settings.tls?.files, authorization: settings.apiAuthorization };
}

function ownUrl({ tls, host, port }: Settings): string {
  const name = [EVERY_INTERFACE, '0.0.0.0'].includes(host) ? '127.0.0.1' : host;
  return `${tls ? 'https' : 'http'}://${name.includes(':') ? `[${name}]` : name}:${port}`;
}
