import { execFile } from 'node:child_process';
import { tmpdir } from 'node:os';
import { ROOT } from '../support/connector.js';
import type { Env } from '../support/program.js';

/** Runs the command to its end, away from any `.env` of the repository. */
export function handBack(env: Env, ...args: string[]) {
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
    const command = [`${ROOT}dist/cli.js`, 'hand-back', ...args];
    execFile(process.execPath, command, { env, cwd: tmpdir() }, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, stdout, stderr }),
    );
  });
}
