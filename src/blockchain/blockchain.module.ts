import { Module } from '@nestjs/common';
import { Dialects } from './dialects.js';
import { Contracts } from './reads/contracts.js';
import { Queries } from './reads/queries.js';
import { HeadProbe } from './streams/head-probe.js';
import { StreamApi } from './streams/stream-api.js';
import { StreamSockets } from './streams/stream-socket.js';
import { FailureReasons } from './transactions/failure-reasons.js';
import { ReplyFeed } from './transactions/reply-feed.js';
import { RequestCorrelations } from './transactions/request-correlations.js';
import { Transactions } from './transactions/transactions.js';
import { UpstreamHttp } from './transport/upstream-http.js';
import { UpstreamSocket } from './transport/upstream-socket.js';

const reads = [Contracts, Dialects, Queries];
const streams = [HeadProbe, StreamApi, StreamSockets];
const writes = [FailureReasons, ReplyFeed, RequestCorrelations, Transactions];
const shared = [...reads, ...streams, ...writes];

@Module({ providers: [...shared, UpstreamHttp, UpstreamSocket], exports: shared })
export class BlockchainModule {}
