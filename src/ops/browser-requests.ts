import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';

/**
 * A site that points its own name at us is of the same origin, and over plain HTTP its GETs have
 * neither `Origin` nor `Sec-Fetch-` headers. Its script can change `User-Agent`, but cannot take
 * `Accept-Language` away. Node's `fetch` sends that too, with a `Sec-Fetch-Mode` that no script can set.
 */
export function isFromBrowser(headers: IncomingHttpHeaders): boolean {
  return (
    'origin' in headers ||
    'sec-fetch-site' in headers ||
    ('accept-language' in headers && !('sec-fetch-mode' in headers)) ||
    /^Mozilla\/(?!.*(PowerShell|\(compatible;))/.test(headers['user-agent'] ?? '')
  );
}

/** The name in `Host`, unless it is an address or `localhost`, which are never another site's. */
export function siteNameIn({ host = '' }: IncomingHttpHeaders): string | undefined {
  const name = host.toLowerCase().replace(/\.?(:\d*)?$/, '');
  return name === 'localhost' || isIP(name.replace(/^\[(.*)]$/, '$1')) > 0 ? undefined : name;
}

/** Browsers apply no same-origin rule to sockets, but they do send Origin. Core sends none. */
export function isOtherOrigin({ origin, host }: IncomingHttpHeaders): boolean {
  if (origin === undefined) return false;
  return !URL.canParse(origin) || new URL(origin).host !== host?.toLowerCase();
}
