import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { listenOnLoopback } from '../http.js';
import { OffChain } from '../off-chain.js';
import { Program, requireVariables } from '../program.js';
import { Docker } from './docker.js';

/**
 * A shell with a home of its own, `ff`, and a `docker` that hands each command to this process.
 * The services are thus children of the test, and end with it.
 */
export class Workstation extends Program {
  docker!: Docker;
  private readonly offChain = new OffChain();
  /** firefly-cli can lose what a failed command printed, or carry on after it. */
  private readonly dockerErrors: string[] = [];
  private readonly server = createServer(async (request, response) => {
    const [cwd = '', line = ''] = (await text(request)).split('\n');
    await this.docker.execute(cwd, line).catch((error) => {
      this.dockerErrors.push(`docker ${line}: ${error}`);
      response.statusCode = 500;
    });
    response.end();
  });

  constructor() {
    super([]);
  }

  stackFolder(name: string) {
    return join(this.folder, '.firefly/stacks', name);
  }

  async start() {
    const bin = join(this.folder, 'bin');
    const url = `http://127.0.0.1:${await listenOnLoopback(this.server)}`;
    this.docker = new Docker(join(this.folder, 'docker'), (await this.offChain.start()).url);
    mkdirSync(bin);
    symlinkSync(requireVariables('FF_BIN').FF_BIN, join(bin, 'ff'));
    const docker = `#!/bin/sh\nprintf '%s\\n' "$PWD" "$*" | curl -fsS --data-binary @- ${url}\n`;
    writeFileSync(join(bin, 'docker'), docker, { mode: 0o755 });
    // The server is no proxy, so a request for a registry or for GitHub ends there.
    this.env = { HOME: this.folder, PATH: `${bin}:${process.env.PATH}`, HTTPS_PROXY: url };
    return this;
  }

  /** Fails if the script does, or any `docker` command in it. */
  async run(script: string) {
    this.command = ['bash', '--norc', '-euo', 'pipefail', '-c', script];
    const code = await this.launch().exitCode();
    const errors = this.dockerErrors.splice(0);
    if (code !== 0 || errors.length > 0) {
      throw new Error([`exit code ${code}`, ...errors, this.output.slice(-2000)].join('\n'));
    }
  }

  override async dispose() {
    await this.stop();
    await this.docker?.containers.down();
    this.server.close().closeAllConnections();
    this.offChain.stop();
    await super.dispose();
  }
}
