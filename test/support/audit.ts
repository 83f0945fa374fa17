import { commandIn, startCommand } from './command.js';
import type { Env } from './program.js';
import type { Stack } from './stack.js';

export function startAudit(flags: string[], env: Env, cwd: string) {
  return startCommand(['audit', ...flags], env, cwd);
}

export function auditOf(stack: Stack, flags: string[] = [], env: Env = {}) {
  return commandIn(stack, ['audit', ...flags], env);
}
