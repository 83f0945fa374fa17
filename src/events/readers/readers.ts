import { Injectable } from '@nestjs/common';
import { id } from 'ethers';
import { backgroundCall, type Call } from '../../blockchain/call.js';
import { Queries } from '../../blockchain/reads/queries.js';
import type { Stream } from '../../blockchain/streams/records.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import { StreamSockets, type StreamSocket } from '../../blockchain/streams/stream-socket.js';
import { Settings } from '../../config/settings.js';
import type { Address } from '../../erc1155/values.js';
import { succeeds, within } from '../../plumbing/waiting.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { streamName, type Namespace } from '../../store/namespace-view.js';
import { BatchParser } from '../batch-parser.js';
import type { ChainReader } from '../chain-reader.js';
import type { OpenCursors } from '../cursors/open-cursors.js';
import { NodeReader } from './node-reader.js';
import { BacklogReader } from './streams/backlog-reader.js';
import { ChainWatch } from './streams/chain-watch.js';
import { LiveStreams } from './streams/live-streams.js';
import { StreamReader } from './streams/stream-reader.js';
import { TemporaryStreams } from './streams/temporary-streams.js';

const CLEAN_UP_MS = 15_000;

/** Gives the service and the commands the reader that the settings choose. */
@Injectable()
export class Readers {
  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly queries: Queries,
    private readonly sockets: StreamSockets,
    private readonly streams: NamespaceStreams,
    private readonly chain: ChainWatch,
    private readonly parser: BatchParser,
    readonly node: NodeReader,
  ) {}

  /** @param lifetime ends the removals that are under way */
  streamsFor(prefix: string, socket: StreamSocket, lifetime: Call): TemporaryStreams {
    socket.connections.subscribe(() => this.chain.noteReconnect());
    return new TemporaryStreams(prefix, this.api, this.streams, socket, lifetime);
  }

  /** For a command. Also if it is interrupted, this waits for the removal of the streams. */
  async withStreams<T>(
    home: Pick<Stream, 'id' | 'name'>,
    call: Call,
    work: (temporary: TemporaryStreams) => T | Promise<T>,
  ): Promise<T> {
    const [socket, cleanUp] = [this.sockets.create(home, call.log), new AbortController()];
    const temporary = this.streamsFor(home.name, socket, backgroundCall(call.log, cleanUp.signal));
    socket.connect();
    try {
      return await work(temporary);
    } finally {
      if (!(await succeeds(within(CLEAN_UP_MS, temporary.settled()))))
        call.log.error({ prefix: home.name }, 'could not delete the streams of this command');
      cleanUp.abort();
      socket.end();
    }
  }

  liveStreams(view: Namespace, cursors: OpenCursors, temporary: TemporaryStreams): LiveStreams {
    // A listener's methods are fixed when it is made.
    const methods = id(JSON.stringify(this.settings.methods.withData)).slice(-8);
    const nameFor = (contract: Address): string | undefined => {
      const live = this.settings.rpc ? undefined : cursors.liveOf(contract);
      return live && streamName(view, 'follow', contract, `${live.holder.record.id}.${methods}`);
    };
    return new LiveStreams(nameFor, this.api, this.streams, temporary);
  }

  backlogs(temporary: TemporaryStreams, call: Call): BacklogReader {
    return new BacklogReader(this.api, this.chain, this.parser, temporary, call);
  }

  /** @param live absent where no read follows new blocks for good */
  create(temporary: TemporaryStreams, live?: LiveStreams): ChainReader {
    const { settings, api, queries, chain, parser } = this;
    if (settings.rpc) return this.node;
    return new StreamReader(settings, api, queries, chain, parser, temporary, live);
  }
}
