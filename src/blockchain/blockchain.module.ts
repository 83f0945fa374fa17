import { Module } from '@nestjs/common';
import { Dialects } from './dialects.js';
import { Contracts } from './reads/contracts.js';
import { Queries } from './reads/queries.js';
import { EventFeed } from './streams/event-feed.js';
import { StreamApi } from './streams/stream-api.js';
import { ReplyFeed } from './transactions/reply-feed.js';
import { Transactions } from './transactions/transactions.js';
import { UpstreamHttp } from './transport/upstream-http.js';
import { UpstreamSocket } from './transport/upstream-socket.js';

const shared = [Contracts, Dialects, EventFeed, Queries, ReplyFeed, StreamApi, Transactions];

@Module({ providers: [...shared, UpstreamHttp, UpstreamSocket], exports: shared })
export class BlockchainModule {}
