import { Injectable } from '@nestjs/common';
import type { Call } from '../../blockchain/call.js';
import { quietPeriodMs } from '../../blockchain/streams/records.js';
import { CreationRecords } from '../../store/creation-records.js';
import { ListenerDirectory } from '../../store/listener-directory.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { BatchParser } from '../batch-parser.js';
import type { Feed, FeedContext } from '../namespace-events.js';
import { PlainRelay } from './plain-relay.js';
import { StableIndexes } from './stable-indexes.js';

/** Reads namespaces on ethconnect, which can neither share a listener nor read a block twice safely. */
@Injectable()
export class PlainFeeds {
  constructor(
    private readonly streams: NamespaceStreams,
    private readonly creations: CreationRecords,
    private readonly directory: ListenerDirectory,
    private readonly parser: BatchParser,
  ) {}

  create({ view, sink, socket, lifetime }: FeedContext): Feed {
    const { streams, creations } = this;
    const indexes = new StableIndexes(view.names.namespace, streams);
    const relay = new PlainRelay(this.directory, this.parser, indexes, sink, lifetime.log);
    const pending = socket.open(view.main, (batch) => void relay.relay(batch));

    let [hasUpgraded, needsRetuning] = [false, streams.needsRetuning(view.main)];
    const upgrade = async (call: Call): Promise<void> => {
      if (!hasUpgraded) await creations.upgrade(view, call);
      hasUpgraded = true;
    };
    // A change restarts the stream, which can lose what is queued in it.
    const retune = async (call: Call): Promise<void> => {
      if (!needsRetuning || pending.silentMs < quietPeriodMs(view.main)) return;
      // Once: a stream that cannot be changed is not to be restarted every second.
      needsRetuning = false;
      await streams.retune(view.main, call);
    };
    return {
      tasks: [
        { name: 'start the records of creations', run: upgrade },
        { name: 'change the settings of a stream', run: retune },
      ],
    };
  }
}
