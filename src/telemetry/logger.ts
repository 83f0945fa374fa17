import type { LoggerService } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { pino, type Logger } from 'pino';
import type { LogLevel } from '../config/variables.js';

export type { Logger };

export const LOGGER = Symbol('Logger');

const FORMAT = {
  base: undefined,
  timestamp: pino.stdTimeFunctions.isoTime,
  formatters: { level: (label: string) => ({ level: label }) },
};

/** For a command, whose standard output is its result. */
export function createStderrLogger(level: LogLevel): Logger {
  return pino({ ...FORMAT, level }, process.stderr);
}

/** JSON lines, or readable text when a person is watching. */
export async function createLogger(level: LogLevel): Promise<Logger> {
  const options = { ...FORMAT, level };
  if (!process.stdout.isTTY) return pino(options);
  const { default: pretty } = await import('pino-pretty');
  return pino(options, pretty({ singleLine: true, sync: true }));
}

/** Routes Nest's own lines to `log`. Its start-up chatter counts as debug output. */
export function nestLogger(log: Logger): LoggerService {
  const at =
    (level: 'debug' | 'warn' | 'error') =>
    (message: unknown, ...details: unknown[]) => {
      const err = message instanceof Error ? message : undefined;
      log[level]({ context: details.at(-1), err }, err?.message ?? String(message));
    };
  return { log: at('debug'), debug: at('debug'), warn: at('warn'), error: at('error') };
}

/** @returns a test that each line passes at most once in `intervalMs`, or with 0 once at all */
export function throttle(intervalMs: number): (line: string) => boolean {
  // With `max`, it would take all its memory at once.
  const logged = new LRUCache({ maxSize: 10_000, sizeCalculation: () => 1, ttl: intervalMs });
  return (line) => !logged.has(line) && !!logged.set(line, true);
}
