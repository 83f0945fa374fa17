import { Module } from '@nestjs/common';
import { EventsModule } from '../../events/events.module.js';
import { counted } from '../../plumbing/counted.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { InvalidInput } from '../../validation/invalid-input.js';
import { EXIT, type Command } from '../command.js';
import { HandBack } from './hand-back.js';

@Module({ imports: [EventsModule], providers: [HandBack] })
class HandBackModule {}

export const command: Command = {
  help: {
    about: 'Leaves every namespace as firefly-tokens-erc1155 expects it.',
    notes: 'Stop this connector first, and give the command its settings. It is safe to run again.',
    example: 'ETHCONNECT_URL=http://evmconnect:5008 fftokens-erc1155 hand-back',
  },
  flags: {},
  verb: 'hand back',

  async run(context) {
    const { call, settings } = context;
    const app = await context.services(HandBackModule);
    const views = await app.get(NamespaceStreams).findAll(call);
    const none = `no namespace has the topic "${settings.topic}": check ETHCONNECT_TOPIC`;
    if (views.length === 0) throw new InvalidInput(none);
    const namespaces: { namespace: string; pools?: number }[] = [];
    context.progress = () => `${namespaces.length} of ${views.length} namespaces done`;
    for (const view of views.toReversed()) {
      call.signal.throwIfAborted();
      const pools = await app.get(HandBack).run(view, call);
      namespaces.push({ namespace: view.namespace, pools });
    }
    const lines = namespaces.map(({ namespace, pools }) =>
      pools === undefined
        ? `${namespace}: nothing to hand back`
        : `${namespace}: handed back, with ${counted(pools, 'pool')}`,
    );
    return { code: EXIT.ok, text: lines.join('\n'), report: { namespaces } };
  },
};
