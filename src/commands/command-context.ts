import type { INestApplicationContext, Type } from '@nestjs/common';
import { backgroundCall, type Call } from '../blockchain/call.js';
import { loadSettings, withDotenv } from '../config/load-settings.js';
import type { Settings } from '../config/settings.js';
import { servicesOf } from '../root-module.js';
import { createStderrLogger } from '../telemetry/logger.js';
import { Faults, type Environment } from '../validation/faults.js';
import type { Format } from '../validation/formats.js';
import { quote } from '../validation/invalid-input.js';

/** A person waits to hear of an outage. */
const RETRIES = { RETRY_MAX_ATTEMPTS: '5' };

/** One run of a command: what it was given, and what it may use. */
export class CommandContext {
  /** What a terminal shows meanwhile. */
  progress = (): string => 'starting';
  readonly env = withDotenv(process.env);
  readonly settings: Settings;
  /** Its signal is aborted when the command is interrupted. */
  readonly call: Call;
  readonly faults = new Faults();

  /** @throws InvalidInput with every fault in the settings */
  constructor(
    private readonly flags: Record<string, unknown>,
    readonly operand: string,
    overrides: Environment | undefined,
    signal: AbortSignal,
  ) {
    this.settings = loadSettings({ ...this.env, ...RETRIES, ...overrides });
    this.call = backgroundCall(createStderrLogger('warn'), signal);
  }

  has(flag: string): boolean {
    return this.flags[flag] !== undefined;
  }

  /** A value that breaks the rule is noted in `faults`, and counts as absent. */
  optional<T>(flag: string, format: Format<T>): T | undefined {
    const raw = this.flags[flag];
    const value = raw === undefined ? undefined : format.parse(raw);
    if (raw === undefined || value !== undefined) return value;
    const why = format.explain?.(raw) ?? `must be ${format.rule}, not ${quote(raw)}`;
    this.faults.found.push(`--${flag} ${why}`);
    return undefined;
  }

  /** The result is only good once `faults.requireNone` has returned. */
  required<T>(flag: string, format: Format<T>): T {
    if (!this.has(flag)) this.faults.found.push(`--${flag} is required`);
    return this.optional(flag, format) as T;
  }

  /** The service's own parts, without a server. */
  services(module: Type): Promise<INestApplicationContext> {
    return servicesOf(module, this.settings, this.call.log);
  }
}
