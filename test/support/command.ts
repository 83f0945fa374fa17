import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { OUR_COMMAND } from './connector.js';
import type { Json } from './http.js';
import type { Env } from './program.js';
import type { Stack } from './stack.js';

export function startCommand(args: string[], env: Env, cwd: string) {
  const [node = '', ...main] = OUR_COMMAND;
  const child = spawn(node, [...main, ...args], { env, cwd });
  const ended = Promise.all([once(child, 'exit'), text(child.stdout), text(child.stderr)]);
  const outcome = ended.then(([[code], stdout, stderr]) => {
    const report: Json = code !== null && stdout.startsWith('{') ? JSON.parse(stdout) : undefined;
    return { code, stdout, stderr, report };
  });
  return { child, outcome };
}

/** With `--core` and the settings of the stack's connector, as in its container. */
export function commandIn(
  { core, connector }: Stack,
  [name = '', ...args]: string[],
  env: Env = {},
) {
  const all = [name, '--core', new URL(core.api.url).origin, ...args];
  return startCommand(all, { ...connector.env, ...env }, connector.folder);
}
