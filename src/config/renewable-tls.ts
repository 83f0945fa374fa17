import { createSecureContext } from 'node:tls';
import { Subject } from 'rxjs';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import { Faults, type Environment } from './faults.js';
import { readBytes } from './read-text-file.js';
import { keyFitsCertificate, readCertificate, readPrivateKey, type TlsFiles } from './tls-files.js';

/** The `TLS_` files that new connections use, in and out. */
export class RenewableTls {
  readonly renewed = new Subject<TlsFiles>();

  private constructor(
    private current: TlsFiles,
    private readonly paths: Environment,
  ) {}

  static load(env: Environment, faults: Faults): RenewableTls | undefined {
    const { TLS_CA, TLS_CERT, TLS_KEY } = env;
    faults.unlessAllOrNone(env, 'TLS_CA', 'TLS_CERT', 'TLS_KEY');
    const files = readFiles(env, faults);
    return files && new RenewableTls(files, { TLS_CA, TLS_CERT, TLS_KEY });
  }

  get files(): TlsFiles {
    return this.current;
  }

  /** What is on disk now. @throws InvalidInput unless that is whole and fits together */
  read(): TlsFiles {
    if (this.isUnchanged()) return this.current;
    const faults = new Faults();
    const files = readFiles(this.paths, faults);
    if (!files) throw new InvalidInput(faults.found);
    return files;
  }

  use(files: TlsFiles): void {
    this.current = files;
    this.renewed.next(files);
  }

  /** Far cheaper than parsing them. */
  private isUnchanged(): boolean {
    const { ca, cert, key } = this.current;
    return Object.entries({ TLS_CA: ca, TLS_CERT: cert, TLS_KEY: key }).every(([name, bytes]) =>
      new Faults().inFile(this.paths, name, readBytes)?.equals(bytes),
    );
  }
}

function readFiles(env: Environment, faults: Faults): TlsFiles | undefined {
  const ca = faults.inFile(env, 'TLS_CA', readCertificate);
  const cert = faults.inFile(env, 'TLS_CERT', readCertificate);
  const key = faults.inFile(env, 'TLS_KEY', readPrivateKey);
  const files = ca && cert && key && { ca, cert, key };
  return files && faults.during('', () => usable(files));
}

function usable(files: TlsFiles): TlsFiles {
  if (!keyFitsCertificate(files)) throw new InvalidInput('TLS_KEY is not the key of TLS_CERT');
  try {
    createSecureContext(files);
    return files;
  } catch (error) {
    throw new InvalidInput(`the TLS_ files cannot be used (${messageOf(error)})`);
  }
}
