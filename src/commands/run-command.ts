import { parseArgs } from 'node:util';
import { printable } from '../erc1155/reverts.js';
import { InvalidInput, messageOf, quote } from '../validation/invalid-input.js';
import { textAt } from '../validation/json.js';
import { CommandContext } from './command-context.js';
import { EXIT, type Command, type Flag, type Outcome } from './command.js';
import { usageOf, type Entry } from './commands.js';

const PROGRESS_MS = 200;
const COMMON_FLAGS: Record<string, Flag> = {
  json: { help: 'Print the result as JSON' },
  help: { help: 'Show this text' },
};

/** Runs a command as this process. */
export async function runCommand(name: string, entry: Entry, args: string[]): Promise<never> {
  const { command } = await entry.load();
  const interrupted = new AbortController();
  // Also for a second one: a command may still have to tidy up.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(signal, () => interrupted.abort());
  const { signal } = interrupted;
  // The flags may be what is wrong, so they are not parsed for these.
  if (args.includes('--help') || args.includes('-h'))
    return end(EXIT.ok, helpOf(usageOf(name, entry), command));
  const inJson = (report: object, errors: string[]): string | undefined =>
    args.includes('--json') ? JSON.stringify({ ...report, errors }, undefined, 2) : undefined;

  try {
    const context = contextOf(command, args, signal);
    const { code, text, report, remark } = await withProgress(command, context);
    return await end(code, inJson(report, []) ?? text, remark);
  } catch (error) {
    const faults = error instanceof InvalidInput ? error.faults : [messageOf(error)];
    const list = [`Cannot ${command.verb}:`, ...faults.map(printable)].join('\n  - ');
    const report = inJson({ ...command.emptyReport }, signal.aborted ? ['interrupted'] : faults);
    return end(EXIT.couldNotTell, report, signal.aborted ? 'Interrupted.' : list);
  }
}

function helpOf(usage: string, { help, flags }: Command): string {
  const lines = Object.entries({ ...flags, ...COMMON_FLAGS }).map(
    ([name, { value = '', help }]) => `  --${`${name} ${value}`.padEnd(15)}${help}`,
  );
  const example = `Example:\n  ${help.example}`;
  return [`Usage: ${usage}`, help.about, lines.join('\n'), help.notes, example].join('\n\n');
}

function contextOf(command: Command, args: string[], signal: AbortSignal): CommandContext {
  const { flags, operand, overrides } = command;
  const options: Record<string, { type: 'string' | 'boolean' }> = {};
  for (const [name, { value }] of Object.entries({ ...flags, ...COMMON_FLAGS }))
    options[name] = { type: value ? 'string' : 'boolean' };
  const { values, positionals } = parseArgs({ args, options, allowPositionals: !!operand });
  const [first = '', second] = positionals;
  const context = new CommandContext(values, first, overrides, signal);
  if (operand && !first) context.faults.found.push(`${operand} is required`);
  if (second) context.faults.found.push(`${quote(second)} is one argument too many`);
  return context;
}

async function withProgress(command: Command, context: CommandContext): Promise<Outcome> {
  const { stderr } = process;
  const show = (line: string): boolean =>
    stderr.isTTY && stderr.write(`\r\x1b[K${line.slice(0, (stderr.columns || 120) - 1)}`);
  const { signal } = context.call;
  const timer = setInterval(
    () => show(signal.aborted ? 'stopping' : context.progress()),
    PROGRESS_MS,
  );
  try {
    return await command.run(context);
  } finally {
    clearInterval(timer);
    show('');
  }
}

/** A pipe takes a long result only bit by bit. Its reader may leave early, but a disk must take all. */
async function end(code: number, result?: string, remark?: string): Promise<never> {
  const failure = await write(process.stdout, result);
  const isCut = failure && textAt(failure, 'code') !== 'EPIPE';
  await write(process.stderr, isCut ? `Cannot print the result: ${failure.message}` : remark);
  process.exit(isCut ? EXIT.couldNotTell : code);
}

async function write(output: NodeJS.WriteStream, text?: string): Promise<Error | null | undefined> {
  if (text === undefined) return undefined;
  return new Promise((resolve) => output.on('error', resolve).write(`${text}\n`, resolve));
}
