import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { Faults, type Environment } from '../validation/faults.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import { unlessMalformed } from '../validation/json.js';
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

export function readPrivateKey(path: string): Buffer {
  return readPem(path, 'an unencrypted PEM private key', createPrivateKey);
}

function readPem(path: string, expected: string, open: (pem: string) => unknown): Buffer {
  const bytes = readBytes(path);
  if (unlessMalformed(() => open(bytes.toString()))) return bytes;
  throw new InvalidInput(`it is not ${expected}`);
}

/** The `TLS_` files, if they are named, whole, and fit together. */
export function readTlsFiles(env: Environment, faults: Faults): TlsFiles | undefined {
  faults.unlessAllOrNone(env, 'TLS_CA', 'TLS_CERT', 'TLS_KEY');
  const ca = faults.inFile(env, 'TLS_CA', readCertificate);
  const cert = faults.inFile(env, 'TLS_CERT', readCertificate);
  const key = faults.inFile(env, 'TLS_KEY', readPrivateKey);
  return ca && cert && key && faults.during('', () => usable({ ca, cert, key }));
}

function usable(files: TlsFiles): TlsFiles {
  const fits = (): boolean =>
    new X509Certificate(files.cert).checkPrivateKey(createPrivateKey(files.key));
  if (!unlessMalformed(fits)) throw new InvalidInput('TLS_KEY is not the key of TLS_CERT');
  try {
    createSecureContext(files);
    return files;
  } catch (error) {
    throw new InvalidInput(`the TLS_ files cannot be used (${messageOf(error)})`);
  }
}
