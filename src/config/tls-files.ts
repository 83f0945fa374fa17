import { createPrivateKey, X509Certificate } from 'node:crypto';
import { InvalidInput } from '../validation/invalid-input.js';
import { readBytes } from './read-text-file.js';

export interface TlsFiles {
  ca: Buffer;
  cert: Buffer;
  key: Buffer;
}

export function readCertificate(path: string): Buffer {
  const bytes = readPem(path, 'a PEM certificate', (pem) => new X509Certificate(pem));
  // OpenSSL passes over a bundle's last certificate if that is cut short.
  const lastBlock = bytes.subarray(bytes.lastIndexOf('-----BEGIN ')).toString();
  if (!/-----END .+-----/.test(lastBlock)) throw new InvalidInput('it is cut short');
  return bytes;
}

/** Those of a chain or a bundle that can be read. */
export function certificatesIn(pem: Buffer): X509Certificate[] {
  return pem
    .toString()
    .split(/(?=-----BEGIN )/)
    .flatMap((block) => {
      try {
        return [new X509Certificate(block)];
      } catch {
        return [];
      }
    });
}

export function readPrivateKey(path: string): Buffer {
  return readPem(path, 'an unencrypted PEM private key', createPrivateKey);
}

export function keyFitsCertificate({ cert, key }: TlsFiles): boolean {
  return new X509Certificate(cert).checkPrivateKey(createPrivateKey(key));
}

function readPem(path: string, expected: string, open: (pem: string) => unknown): Buffer {
  const bytes = readBytes(path);
  try {
    open(bytes.toString());
    return bytes;
  } catch {
    throw new InvalidInput(`it is not ${expected}`);
  }
}
