import { fileURLToPath } from 'node:url';
import { CoreClient } from './core-client.js';
import { Api, freePort, type Json, type Options } from './http.js';
import { Program, type Env } from './program.js';
import { until } from './wait.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const OUR_COMMAND = [process.execPath, `${ROOT}dist/main.js`];

export function shellCommand(line: string) {
  return ['sh', '-c', `exec ${line}`];
}

/** A token connector in a process of its own: ours as built, unless given another command. */
export class Connector extends Program {
  /** Under /api/v1. */
  readonly api: Api;
  readonly root: Api;
  private readonly clients: CoreClient[] = [];

  private constructor(env: Env, command: string[], options: Options) {
    super(command, env);
    this.root = new Api(`${env.TLS_CA ? 'https' : 'http'}://127.0.0.1:${env.PORT}`, options);
    this.api = new Api(`${this.root.url}/api/v1`, options);
  }

  static async create(env: Env, command = OUR_COMMAND, options: Options = {}) {
    const address = { HOST: '127.0.0.1', PORT: String(await freePort()) };
    return new Connector({ ...address, ...env }, command, options);
  }

  static async start(env: Env, command = OUR_COMMAND, options: Options = {}) {
    return (await Connector.create(env, command, options)).start();
  }

  get socketUrl() {
    return `${this.root.url.replace('http', 'ws')}/api/ws`;
  }

  async start(cwd?: string) {
    await this.launch(cwd).ready(() => this.api.get('/health/liveness'));
    return this;
  }

  async connect(options?: ConstructorParameters<typeof CoreClient>[1]) {
    const client = new CoreClient(this.socketUrl, options);
    this.clients.push(client);
    return client.opened();
  }

  /** A client that has been told `started`. */
  async join(
    namespace: string,
    fields: object = {},
    options?: Parameters<Connector['connect']>[0],
  ) {
    return (await this.connect(options)).start(namespace, fields);
  }

  logs(): Json[] {
    return this.output
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  }

  logged(message: string, matches: (line: Json) => unknown = () => true, timeoutMs?: number) {
    return until(
      `the log line "${message}"`,
      () => this.logs().find((line) => line.msg === message && matches(line)),
      timeoutMs,
    );
  }

  /** The value of one series, such as `name{label="x"}`. */
  async metric(series: string) {
    const lines: string[] = (await this.root.get('/metrics')).body.split('\n');
    const line = lines.find((one) => one.startsWith(`${series} `));
    return line === undefined ? undefined : Number(line.slice(series.length));
  }

  override async dispose() {
    for (const client of this.clients) client.socket.terminate();
    await super.dispose();
  }
}
