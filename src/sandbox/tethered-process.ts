import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';

/** Runs between us and the program, and kills it when our end of the pipe closes. */
const WATCHER = `
const [command, ...args] = process.argv.slice(1);
const child = require('node:child_process').spawn(command, args, { stdio: ['ignore', 1, 2] });
child.on('error', (error) => { console.error(error.message); process.exit(127); });
child.on('exit', (code) => process.exit(code ?? 1));
process.stdin.on('close', () => child.kill('SIGKILL')).resume();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
`;

/** Starts a program that cannot outlive this process, even after `kill -9`. End `stdin` to kill it. */
export function spawnTethered(command: string, args: string[]): ChildProcessWithoutNullStreams {
  return spawn(process.execPath, ['-e', WATCHER, '--', command, ...args]);
}
