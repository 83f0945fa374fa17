import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until } from './wait.js';

export type Env = Record<string, string | undefined>;

const running = new Set<Program>();
process.on('exit', () => running.forEach((program) => program.signal('SIGKILL')));

/** A program with a scratch folder of its own, which can be stopped and started again. */
export abstract class Program {
  readonly folder = mkdtempSync(join(tmpdir(), 'fftokens-'));
  /** How often it is asked whether it has started. Asking takes time from the start itself. */
  startPollMs = 100;
  /** Whom it runs as, if not as the tests do. */
  protected user?: { uid: number; gid: number };
  private readonly outputFile = join(this.folder, 'output.log');
  private child?: ChildProcess;
  private exit: Promise<unknown[]> = Promise.resolve([]);

  constructor(
    public command: string[],
    public env: Env = {},
  ) {}

  get pid() {
    return Number(this.child?.pid);
  }

  get isRunning() {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  get output() {
    return readFileSync(this.outputFile, 'utf8');
  }

  /** In a process group of its own, so that a signal reaches what a shell command has started. */
  launch(cwd = this.folder) {
    const [file = '', ...args] = this.command;
    const output = openSync(this.outputFile, 'a');
    const env = { PATH: process.env.PATH, HOME: process.env.HOME, ...this.env };
    this.child = spawn(file, args, {
      cwd,
      env,
      stdio: ['ignore', output, output],
      detached: true,
      ...this.user,
    });
    this.exit = once(this.child, 'exit');
    running.add(this);
    return this;
  }

  /** Waits for `isReady`, and fails with the program's output if it exits first. */
  async ready(isReady: () => unknown) {
    await until(
      `${this.command[0]} to start`,
      async () => !this.isRunning || isReady(),
      60_000,
      this.startPollMs,
    );
    if (!this.isRunning) throw new Error(`${this.command[0]} exited:\n${this.output.slice(-3000)}`);
  }

  abstract start(): Promise<this>;

  async restart(signal?: NodeJS.Signals) {
    await this.stop(signal);
    await this.start();
  }

  signal(signal: NodeJS.Signals) {
    if (this.isRunning) process.kill(-this.pid, signal);
  }

  async exitCode() {
    return (await this.exit)[0];
  }

  async stop(signal: NodeJS.Signals = 'SIGKILL') {
    this.signal(signal);
    // As a container runtime does. evmconnect can hang while it stops a stream.
    const impatience = setTimeout(() => this.signal('SIGKILL'), 6000);
    await this.exit;
    clearTimeout(impatience);
    running.delete(this);
  }

  /** Set KEEP_LOGS to keep the folder, with the program's output.log in it. */
  async dispose() {
    await this.stop();
    if (process.env.KEEP_LOGS) console.log(`${this.command[0]}: ${this.folder}`);
    else rmSync(this.folder, { recursive: true, force: true });
  }
}

export function requireVariables<const Name extends string>(...names: Name[]) {
  const missing = names.filter((name) => !process.env[name]);
  if (missing.length > 0) throw new Error(`Set ${missing.join(', ')}: see docs/testing.md.`);
  return process.env as Record<Name, string>;
}
