import { createPrivateKey, X509Certificate } from 'node:crypto';
import { InvalidInput } from '../validation/invalid-input.js';
import { readBytes } from './read-text-file.js';

export interface TlsFiles {
  ca: Buffer;
  cert: Buffer;
  key: Buffer;
}

export function readCertificate(path: string): Buffer {
  return readPem(path, 'a PEM certificate', (pem) => new X509Certificate(pem));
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
