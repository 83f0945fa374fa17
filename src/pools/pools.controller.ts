import { Body, Controller, Query, Res } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Accepted } from '../api/answers.schema.js';
import { ApiRoute } from '../api/api-route.js';
import { ALICE, NAMESPACE, POOL, SPARE_POOL } from '../api/examples.js';
import { CurrentCall } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import { TokenPool } from '../erc1155/token-events.schema.js';
import { PoolStatus } from './pool-status.schema.js';
import { PoolStatusService } from './pool-status.service.js';
import {
  ActivatePoolRequest,
  CreatePoolRequest,
  NamespaceQuery,
  PoolRequest,
  ReplayPoolRequest,
} from './pools.dto.js';
import { PoolsService } from './pools.service.js';
import { ReplayService } from './replay.service.js';

@ApiTags('pools')
@Controller('api/v1')
export class PoolsController {
  constructor(
    private readonly pools: PoolsService,
    private readonly status: PoolStatusService,
    private readonly replays: ReplayService,
  ) {}

  @ApiRoute('POST createpool', 'Create a pool, or define one over existing ids', {
    answers: [
      [202, 'Accepted. A receipt and a `token-pool` event follow on the socket.', Accepted],
      [200, 'The pool over `config.startId` to `config.endId`. Nothing was sent.', TokenPool],
    ],
    body: [CreatePoolRequest, { namespace: NAMESPACE, type: 'fungible', signer: ALICE }],
  })
  async create(
    @Body() request: CreatePoolRequest,
    @CurrentCall() call: Call,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<TokenPool | Accepted> {
    const result = await this.pools.create(request, call);
    if ('poolLocator' in result) void reply.status(200);
    return result;
  }

  @ApiRoute('POST activatepool', "Start relaying a pool's events", {
    description: 'A repeat is harmless, and makes again whatever is missing.',
    answers: [
      [204, 'Active. Its `token-pool` event comes again on the socket.'],
      [200, 'Active. No event announces this pool, so here it is.', TokenPool],
    ],
    body: [ActivatePoolRequest, SPARE_POOL],
  })
  async activate(
    @Body() request: ActivatePoolRequest,
    @CurrentCall() call: Call,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<TokenPool | undefined> {
    const pool = await this.pools.activate(request, call);
    if (pool) void reply.status(200);
    return pool;
  }

  @ApiRoute('POST deactivatepool', "Stop relaying a pool's events", {
    answers: [
      [204, 'Its events are no longer read.'],
      [404, 'It was not active.'],
    ],
    body: [PoolRequest, SPARE_POOL],
  })
  deactivate(@Body() request: PoolRequest, @CurrentCall() call: Call): Promise<void> {
    return this.pools.deactivate(request, call);
  }

  @ApiRoute('GET pools', "List a namespace's active pools", {
    answers: [[200, 'As the blockchain connector has them, oldest first.', [PoolStatus]]],
    query: { namespace: NAMESPACE },
  })
  list(@Query() { namespace }: NamespaceQuery, @CurrentCall() call: Call): Promise<PoolStatus[]> {
    return this.status.list(namespace, call);
  }

  @ApiRoute(
    'POST replaypool',
    "Deliver a pool's transfers and current approvals again, with the same ids",
    {
      description: 'On evmconnect only.',
      answers: [
        [204, 'The replay is stored. The events follow once a client consumes the namespace.'],
        [404, 'The pool is not active.'],
      ],
      body: [ReplayPoolRequest, { ...POOL, fromBlock: '0' }],
    },
  )
  replay(@Body() request: ReplayPoolRequest, @CurrentCall() call: Call): Promise<void> {
    return this.replays.replay(request, call);
  }
}
