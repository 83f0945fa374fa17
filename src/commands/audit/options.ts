import { parseArgs } from 'node:util';
import { Faults } from '../../config/faults.js';
import type { Environment } from '../../config/load-settings.js';
import { credentials, EVERY_INTERFACE, type Settings } from '../../config/settings.js';
import { readCertificate, readPrivateKey, type TlsFiles } from '../../config/tls-files.js';
import { namespaceName } from '../../validation/formats.js';
import { InvalidInput, messageOf, quote } from '../../validation/invalid-input.js';

export const USAGE = `Usage: fftokens-erc1155 audit --core URL [options]

Compares FireFly core's transfers, balances and current approvals with the chain's logs,
and those logs with the contract's balances.

  --core URL       FireFly core's API, such as http://localhost:5000
  --connector URL  The running token connector (this machine, on PORT)
  --namespace NS   The namespace (default)
  --pool NAME      Only the pool with this name or id
  --plugin NAME    Core's name for this connector, if the audit cannot tell it
  --repair         Have the running connector deliver what is missing, and audit again
  --json           Print the report as JSON
  -h, --help       Show this text

It uses the service's own settings. Core's credentials come from CORE_USERNAME and CORE_PASSWORD,
and from the files CORE_TLS_CA, CORE_TLS_CERT and CORE_TLS_KEY.

Exits with 0 if all agrees, 1 if not, and 2 if it could not tell.`;

export interface Endpoint {
  url: string;
  /** `user:password` */
  credentials?: string;
  tls?: Partial<TlsFiles>;
}

export interface Flags {
  core?: string;
  connector?: string;
  namespace: string;
  pool?: string;
  plugin?: string;
  repair: boolean;
  json: boolean;
  help: boolean;
}

export interface Options extends Pick<Flags, 'namespace' | 'pool' | 'plugin' | 'repair'> {
  core: Endpoint;
  connector: Endpoint;
}

/** @throws InvalidInput */
export function parseFlags(args: string[]): Flags {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean', default: false }] as const;
  const namespace = { ...text, default: 'default' };
  const help = { ...flag, short: 'h' };
  const texts = { core: text, connector: text, namespace, pool: text, plugin: text };
  const options = { ...texts, repair: flag, json: flag, help };
  try {
    return parseArgs({ args, options }).values;
  } catch (error) {
    throw new InvalidInput(messageOf(error));
  }
}

/** @throws InvalidInput with every fault */
export function optionsFrom(flags: Flags, env: Environment, settings: Settings): Options {
  const { namespace } = flags;
  const faults = new Faults();
  const core = faults.during('--core ', () => baseUrl(flags.core));
  const connector = faults.during('--connector ', () =>
    baseUrl(flags.connector ?? ownUrl(settings)),
  );
  if (!namespaceName.parse(namespace)) {
    faults.found.push(`--namespace must be ${namespaceName.rule}, not ${quote(namespace)}`);
  }
  faults.unlessAllOrNone(env, 'CORE_USERNAME', 'CORE_PASSWORD');
  faults.unlessAllOrNone(env, 'CORE_TLS_CERT', 'CORE_TLS_KEY');
  const tls = {
    ca: faults.inFile(env, 'CORE_TLS_CA', readCertificate),
    cert: faults.inFile(env, 'CORE_TLS_CERT', readCertificate),
    key: faults.inFile(env, 'CORE_TLS_KEY', readPrivateKey),
  };
  if (!core || !connector || faults.found.length > 0) throw new InvalidInput(faults.found);

  return {
    ...flags,
    core: { url: core, tls, credentials: credentials(env.CORE_USERNAME, env.CORE_PASSWORD) },
    connector: { url: connector, tls: settings.tls?.files, credentials: settings.apiCredentials },
  };
}

function ownUrl({ tls, host, port }: Settings): string {
  const name = [EVERY_INTERFACE, '0.0.0.0'].includes(host) ? '127.0.0.1' : host;
  return `${tls ? 'https' : 'http'}://${name.includes(':') ? `[${name}]` : name}:${port}`;
}

/** People paste it with `/api/v1` as often as without. */
function baseUrl(text: string | undefined): string {
  if (text === undefined) throw new InvalidInput('is required');
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol))
    throw new InvalidInput('must be an http or https URL');
  if (url.username || url.password) {
    throw new InvalidInput('must have no credentials in it: they come from the environment');
  }
  return url.origin + url.pathname.replace(/(\/api\/v1)?\/*$/, '');
}
