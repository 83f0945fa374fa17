import { Module } from '@nestjs/common';
import { backgroundCall } from '../../blockchain/call.js';
import { loadSettings, withDotenv } from '../../config/load-settings.js';
import { ReadersModule } from '../../events/readers/readers.module.js';
import { servicesOf } from '../../root-module.js';
import { createStderrLogger } from '../../telemetry/logger.js';
import { InvalidInput, messageOf } from '../../validation/invalid-input.js';
import { Audit } from './audit.js';
import { DirectReads } from '../chain/direct-reads.js';
import { optionsFrom, parseFlags, USAGE, type Flags } from './options.js';
import { EXIT_CODES, failureReport, inJson, inText, type Report } from './report.js';
import { Upstream } from '../chain/upstream.js';

const PROGRESS_MS = 200;
/** One refusal of a busy node must not end an audit, but a person waits to hear of an outage. */
const RETRIES = { RETRY_CONDITION: '.*', RETRY_MAX_ATTEMPTS: '5' };

@Module({ imports: [ReadersModule], providers: [Upstream, DirectReads] })
class AuditModule {}

/** `fftokens-erc1155 audit`, as this process. */
export async function runAudit(args: string[]): Promise<never> {
  const interrupted = new AbortController();
  // Also for a second one: the streams still have to be removed.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(signal, () => interrupted.abort());
  try {
    const flags = parseFlags(args);
    if (flags.help) return await end(process.stdout, USAGE, 0);
    const report = await audit(flags, interrupted.signal);
    const text = flags.json ? inJson(report) : inText(report);
    return await end(process.stdout, text, EXIT_CODES[report.verdict]);
  } catch (error) {
    const faults = error instanceof InvalidInput ? error.faults : [messageOf(error)];
    const { aborted } = interrupted.signal;
    const text = aborted ? 'Interrupted.' : ['Cannot audit:', ...faults].join('\n  - ');
    // The flags may be what is wrong, so they are not parsed for this.
    if (!args.includes('--json')) return end(process.stderr, text, EXIT_CODES.unknown);
    process.stderr.write(`${text}\n`);
    const report = failureReport(aborted ? ['interrupted'] : faults);
    return end(process.stdout, inJson(report), EXIT_CODES.unknown);
  }
}

async function audit(flags: Flags, signal: AbortSignal): Promise<Report> {
  const env = withDotenv(process.env);
  const settings = loadSettings({ ...env, ...RETRIES });
  const options = optionsFrom(flags, env, settings);
  const log = createStderrLogger('warn');
  const app = await servicesOf(AuditModule, settings, log);
  const audit = new Audit(options, app.get(Upstream), backgroundCall(log, signal));

  const { stderr } = process;
  const show = (line: string): boolean =>
    stderr.isTTY && stderr.write(`\r\x1b[K${line.slice(0, (stderr.columns || 120) - 1)}`);
  const timer = setInterval(
    () => show(signal.aborted ? 'removing its streams' : audit.progress),
    PROGRESS_MS,
  );
  return audit.run().finally(() => {
    clearInterval(timer);
    show('');
  });
}

/** A pipe takes a long report only bit by bit. */
async function end(output: NodeJS.WriteStream, text: string, code: number): Promise<never> {
  output.on('error', () => process.exit(code));
  await new Promise((resolve) => output.write(`${text}\n`, resolve));
  process.exit(code);
}
