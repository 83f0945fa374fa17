import type { Environment } from '../validation/faults.js';
import type { CommandContext } from './command-context.js';

/** The exit codes of every command. */
export const EXIT = { ok: 0, faultFound: 1, couldNotTell: 2 } as const;

export interface Flag {
  help: string;
  /** What `--help` calls its value. Without one, it is a switch. */
  value?: string;
}

export interface Outcome {
  code: (typeof EXIT)[keyof typeof EXIT];
  text: string;
  /** What `--json` prints instead, before `errors` is added. */
  report: object;
  /** For the person, where `text` is for a file. */
  remark?: string;
}

/** What is particular to a command. `runCommand` does the rest. */
export interface Command {
  /** What `--help` says before the flags, after them, and as its example. */
  help: { about: string; notes: string; example: string };
  /** What `--help` calls its one argument, if it takes one. */
  operand?: string;
  /** Besides `--json` and `--help`. */
  flags: Record<string, Flag>;
  /** Completes "Cannot …". */
  verb: string;
  /** What `--json` prints besides `errors` when it cannot do its work. */
  emptyReport?: object;
  /** In place of the service's own settings. */
  overrides?: Environment;
  /** @throws InvalidInput with each fault that keeps it from its work */
  run(context: CommandContext): Promise<Outcome>;
}
