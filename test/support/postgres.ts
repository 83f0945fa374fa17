import { execFile, execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { chownSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from './http.js';
import { Program, requireVariables } from './program.js';

const VARIABLES = [
  'POSTGRES_BIN',
  'FIREFLY_POSTGRES_MIGRATIONS',
  'EVMCONNECT_POSTGRES_MIGRATIONS',
] as const;

type Owner = 'FIREFLY' | 'EVMCONNECT';

/** Any one of them asks for the tests, so that a forgotten one is an error and not a skip. */
export const HAS_POSTGRES = VARIABLES.some((name) => process.env[name]);

/** A server of the test's own, on loopback. It keeps nothing safe from a crash of the machine. */
export class Postgres extends Program {
  private readonly variables = requireVariables(...VARIABLES);

  private readonly newest = new Map<Owner, string>();

  private constructor(private readonly port: number) {
    const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off'];
    super([
      requireVariables(...VARIABLES).POSTGRES_BIN,
      ...['-D', 'data', '-p', String(port), '-N', '300'],
      ...settings.flatMap((setting) => ['-c', setting]),
    ]);
  }

  static async start() {
    const postgres = new Postgres(await freePort());
    // Postgres refuses to run as root.
    if (process.getuid?.() === 0) {
      const idOf = (flag: string) => Number(execFileSync('id', [flag, 'nobody']));
      postgres.user = { uid: idOf('-u'), gid: idOf('-g') };
      chownSync(postgres.folder, postgres.user.uid, postgres.user.gid);
    }
    const cluster = ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8'];
    await postgres.tool('initdb', ...cluster, '--no-locale', '--no-sync');
    return postgres.start();
  }

  async start() {
    await this.launch().ready(() => this.tool('pg_isready', ...this.login));
    return this;
  }

  /** Killed outright, it would leave its shared memory behind. */
  override stop(signal: NodeJS.Signals = 'SIGQUIT') {
    return super.stop(signal);
  }

  /** @returns the program's `postgres` settings for a new, empty database */
  async databaseFor(program: Owner) {
    const name = randomUUID();
    this.newest.set(program, name);
    await this.tool('createdb', ...this.login, name);
    return {
      url: `postgres://postgres@127.0.0.1:${this.port}/${name}?sslmode=disable`,
      migrations: { auto: true, directory: this.variables[`${program}_POSTGRES_MIGRATIONS`] },
    };
  }

  /** In the program's newest database. */
  async execute(program: Owner, statement: string) {
    await this.tool('psql', ...this.login, '-d', String(this.newest.get(program)), '-c', statement);
  }

  private get login() {
    return ['-h', '127.0.0.1', '-p', String(this.port), '-U', 'postgres'];
  }

  private tool(name: string, ...args: string[]) {
    const file = join(dirname(this.variables.POSTGRES_BIN), name);
    return promisify(execFile)(file, args, { cwd: this.folder, ...this.user });
  }
}
