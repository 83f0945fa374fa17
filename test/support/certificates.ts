import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generate } from 'selfsigned';

/** A new certificate authority, and one certificate of it for 127.0.0.1 as server and as client. */
export async function makeCertificates(
  name: string,
  validity: { notBeforeDate?: Date; notAfterDate?: Date } = {},
) {
  const common = { keyType: 'rsa', keySize: 2048, algorithm: 'sha256' } as const;
  const authority = await generate([{ name: 'commonName', value: `${name} CA` }], {
    ...common,
    extensions: [
      { name: 'basicConstraints', cA: true, critical: true },
      { name: 'keyUsage', keyCertSign: true, critical: true },
    ],
  });
  const leaf = await generate([{ name: 'commonName', value: name }], {
    ...common,
    ...validity,
    ca: { key: authority.private, cert: authority.cert },
    extensions: [
      { name: 'extKeyUsage', serverAuth: true, clientAuth: true },
      { name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] },
    ],
  });
  return { ca: authority.cert, cert: leaf.cert, key: leaf.private };
}

export type Certificates = Awaited<ReturnType<typeof makeCertificates>>;

/** Writes them to `folder`, and gives the settings that name the files. */
export function tlsSettings({ ca, cert, key }: Certificates, folder: string) {
  const files = Object.entries({ TLS_CA: ca, TLS_CERT: cert, TLS_KEY: key }).map(([name, pem]) => {
    writeFileSync(join(folder, name), pem);
    return [name, join(folder, name)];
  });
  return Object.fromEntries(files) as Record<'TLS_CA' | 'TLS_CERT' | 'TLS_KEY', string>;
}
