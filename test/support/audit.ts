import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { OUR_COMMAND } from './connector.js';
import type { Json } from './http.js';
import type { Env } from './program.js';
import type { Stack } from './stack.js';

export function startAudit(flags: string[], env: Env, cwd: string) {
  const [node = '', ...args] = OUR_COMMAND;
  const child = spawn(node, [...args, 'audit', ...flags], { env, cwd });
  const ended = Promise.all([once(child, 'exit'), text(child.stdout), text(child.stderr)]);
  const outcome = ended.then(([[code], stdout, stderr]) => {
    const report: Json = stdout.startsWith('{') ? JSON.parse(stdout) : undefined;
    return { code, stdout, stderr, report };
  });
  return { child, outcome };
}

/** With the settings of the stack's connector, as in its container. */
export function auditOf({ core, connector }: Stack, flags: string[] = [], env: Env = {}) {
  const all = ['--core', new URL(core.api.url).origin, ...flags];
  return startAudit(all, { ...connector.env, ...env }, connector.folder);
}
