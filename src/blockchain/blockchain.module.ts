import { Module } from '@nestjs/common';
import { Contracts } from './contracts.js';
import { Dialects } from './dialects.js';
import { EventFeed } from './event-feed.js';
import { Queries } from './queries.js';
import { ReplyFeed } from './reply-feed.js';
import { StreamApi } from './stream-api.js';
import { Transactions } from './transactions.js';
import { UpstreamHttp } from './upstream-http.js';
import { UpstreamSocket } from './upstream-socket.js';

const shared = [Contracts, Dialects, EventFeed, Queries, ReplyFeed, StreamApi, Transactions];

@Module({ providers: [...shared, UpstreamHttp, UpstreamSocket], exports: shared })
export class BlockchainModule {}
