import { parseArgs } from 'node:util';
import { Module } from '@nestjs/common';
import { backgroundCall } from '../../blockchain/call.js';
import { loadSettings, withDotenv } from '../../config/load-settings.js';
import { ReadersModule } from '../../events/readers/readers.module.js';
import { servicesOf } from '../../root-module.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { createStderrLogger } from '../../telemetry/logger.js';
import { InvalidInput, messageOf } from '../../validation/invalid-input.js';
import { HandBack } from './hand-back.js';

const USAGE = `Usage: fftokens-erc1155 hand-back

Leaves every namespace as firefly-tokens-erc1155 and earlier releases of this connector expect it.
Stop this connector first, and give the command its settings. It is safe to run again.

Example:
  ETHCONNECT_URL=http://evmconnect:5008 fftokens-erc1155 hand-back`;

/** A person waits to hear of an outage. */
const RETRIES = { RETRY_MAX_ATTEMPTS: '5' };

@Module({ imports: [ReadersModule], providers: [HandBack] })
class HandBackModule {}

/** `fftokens-erc1155 hand-back`, as this process. */
export async function runHandBack(args: string[]): Promise<never> {
  try {
    const { values } = parseArgs({ args, options: { help: { type: 'boolean', short: 'h' } } });
    if (values.help) console.log(USAGE);
    else await handBackAll();
    process.exit(0);
  } catch (error) {
    const faults = error instanceof InvalidInput ? error.faults : [messageOf(error)];
    console.error(['Cannot hand back:', ...faults].join('\n  - '));
    process.exit(2);
  }
}

async function handBackAll(): Promise<void> {
  const settings = loadSettings({ ...withDotenv(process.env), ...RETRIES });
  const log = createStderrLogger('warn');
  const app = await servicesOf(HandBackModule, settings, log);
  const call = backgroundCall(log);
  const views = await app.get(NamespaceStreams).findAll(call);
  if (views.length === 0)
    throw new InvalidInput(
      `no namespace has the topic "${settings.topic}": check ETHCONNECT_TOPIC`,
    );
  for (const view of views.toReversed()) {
    const count = await app.get(HandBack).run(view, call);
    const pools = `${count ?? 0} ${count === 1 ? 'pool' : 'pools'}`;
    const outcome = count === undefined ? 'nothing to hand back' : `handed back, with ${pools}`;
    console.log(`${view.namespace}: ${outcome}`);
  }
}
