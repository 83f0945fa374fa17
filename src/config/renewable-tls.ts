import { Subject } from 'rxjs';
import { Faults, type Environment } from '../validation/faults.js';
import { readBytes } from './read-text-file.js';
import { readTlsFiles, type TlsFiles } from './tls-files.js';

/** The `TLS_` files that new connections use, in and out. */
export class RenewableTls {
  readonly renewed = new Subject<void>();

  constructor(
    public files: TlsFiles,
    private readonly env: Environment,
  ) {}

  /** What is on disk now, or what is wrong with that. */
  read(): TlsFiles | string {
    const { ca: TLS_CA, cert: TLS_CERT, key: TLS_KEY } = this.files;
    // Far cheaper than parsing them.
    const isUnchanged = Object.entries({ TLS_CA, TLS_CERT, TLS_KEY }).every(([name, bytes]) =>
      new Faults().inFile(this.env, name, readBytes)?.equals(bytes),
    );
    const faults = new Faults();
    return isUnchanged ? this.files : (readTlsFiles(this.env, faults) ?? faults.found.join('; '));
  }
}
