import { X509Certificate } from 'node:crypto';
import { unlessMalformed } from '../validation/json.js';
import type { TlsFiles } from './tls-files.js';

const NOTICE_MS = 14 * 86_400_000;

export interface Expiry {
  file: 'TLS_CERT' | 'TLS_CA';
  at: number;
  /** From then on, a renewal is overdue. */
  warnFrom: number;
}

export function expiriesOf({ cert, ca }: TlsFiles): Expiry[] {
  const chain = certificatesIn(cert);
  const authorities = certificatesIn(ca);
  // A bundle may keep an authority that has expired, or that has nothing to do with us.
  const issuers = authorities.filter((one) => chain.some((link) => link.checkIssued(one)));
  return [
    ...byExpiry('TLS_CERT', chain).slice(0, 1),
    ...byExpiry('TLS_CA', issuers.length > 0 ? issuers : authorities).slice(-1),
  ];
}

function byExpiry(file: Expiry['file'], all: X509Certificate[]): Expiry[] {
  return all
    .map(({ validFrom, validTo }) => {
      const at = Date.parse(validTo);
      // A certificate that lives for a day must not be warned of from its birth.
      return { file, at, warnFrom: at - Math.min(NOTICE_MS, (at - Date.parse(validFrom)) / 5) };
    })
    .sort((one, other) => one.at - other.at);
}

/** Those of a chain or a bundle that can be read. */
function certificatesIn(pem: Buffer): X509Certificate[] {
  const blocks = pem.toString().split(/(?=-----BEGIN )/);
  return blocks.flatMap((block) => unlessMalformed(() => new X509Certificate(block)) ?? []);
}
