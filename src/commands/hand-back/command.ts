import { Module } from '@nestjs/common';
import { ReadersModule } from '../../events/readers/readers.module.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { InvalidInput } from '../../validation/invalid-input.js';
import { EXIT, type Command } from '../command.js';
import { counted } from '../counted.js';
import { HandBack } from './hand-back.js';

@Module({ imports: [ReadersModule], providers: [HandBack] })
class HandBackModule {}

export const command: Command = {
  help: {
    about:
      'Leaves every namespace as firefly-tokens-erc1155 and earlier releases of this connector expect it.',
    notes: 'Stop this connector first, and give the command its settings. It is safe to run again.',
    example: 'ETHCONNECT_URL=http://evmconnect:5008 fftokens-erc1155 hand-back',
  },
  flags: {},
  verb: 'hand back',

  async run(context) {
    const { call, settings } = context;
    const app = await context.services(HandBackModule);
    const views = await app.get(NamespaceStreams).findAll(call);
    if (views.length === 0)
      throw new InvalidInput(
        `no namespace has the topic "${settings.topic}": check ETHCONNECT_TOPIC`,
      );
    const namespaces: { namespace: string; pools?: number }[] = [];
    context.progress = () => `${namespaces.length} of ${views.length} namespaces done`;
    for (const view of views.toReversed()) {
      call.signal.throwIfAborted();
      namespaces.push({
        namespace: view.namespace,
        pools: await app.get(HandBack).run(view, call),
      });
    }
    const lines = namespaces.map(({ namespace, pools }) =>
      pools === undefined
        ? `${namespace}: nothing to hand back`
        : `${namespace}: handed back, with ${counted(pools, 'pool')}`,
    );
    return { code: EXIT.ok, text: lines.join('\n'), report: { namespaces } };
  },
};
