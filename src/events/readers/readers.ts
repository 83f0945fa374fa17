import { Injectable } from '@nestjs/common';
import type { Call } from '../../blockchain/call.js';
import { Queries } from '../../blockchain/reads/queries.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import type { StreamSocket } from '../../blockchain/streams/stream-socket.js';
import { Settings } from '../../config/settings.js';
import type { Address } from '../../erc1155/values.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import type { StreamNames } from '../../store/namespace-view.js';
import { BatchParser } from '../batch-parser.js';
import type { ChainReader } from '../chain-reader.js';
import type { OpenCursors } from '../cursors/open-cursors.js';
import { NodeReader } from './node-reader.js';
import { BacklogReader } from './streams/backlog-reader.js';
import { ChainWatch } from './streams/chain-watch.js';
import { LiveStreams } from './streams/live-streams.js';
import { StreamReader } from './streams/stream-reader.js';
import { TemporaryStreams } from './streams/temporary-streams.js';

/** A socket, and the streams that its owner makes for it. */
export interface OwnStreams {
  socket: StreamSocket;
  temporary: TemporaryStreams;
}

/** Gives the service and the commands the reader that the settings choose. */
@Injectable()
export class Readers {
  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly queries: Queries,
    private readonly streams: NamespaceStreams,
    private readonly chain: ChainWatch,
    private readonly parser: BatchParser,
    private readonly node: NodeReader,
  ) {}

  /** @param lifetime ends the removals that are under way */
  streamsFor(prefix: string, socket: StreamSocket, lifetime: Call): OwnStreams {
    socket.connections.subscribe(() => this.chain.noteReconnect());
    const temporary = new TemporaryStreams(prefix, this.api, this.streams, socket, lifetime);
    return { socket, temporary };
  }

  liveStreams(names: StreamNames, cursors: OpenCursors, { temporary }: OwnStreams): LiveStreams {
    const nameFor = (contract: Address): string | undefined => {
      const live = this.settings.rpc ? undefined : cursors.liveOf(contract);
      return live && `${names.live}${contract}|${live.holder.record.id}`;
    };
    return new LiveStreams(nameFor, this.api, this.streams, temporary);
  }

  backlogs(own: OwnStreams, call: Call): BacklogReader {
    return new BacklogReader(this.api, this.chain, this.parser, own, call);
  }

  /** @param live absent where no read follows new blocks for good */
  create({ socket, temporary }: OwnStreams, live?: LiveStreams): ChainReader {
    const { settings, api, queries, chain, parser } = this;
    if (settings.rpc) return this.node;
    return new StreamReader(settings, api, queries, chain, parser, socket, temporary, live);
  }
}
