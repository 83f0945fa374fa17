import { Body, Controller, Post, Res } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { ApiRoute } from '../api/api-route.js';
import { ALICE, NAMESPACE, SPARE_POOL } from '../api/examples.js';
import { CurrentCall } from '../api/request-call.js';
import { Accepted } from '../api/submission.js';
import type { Call } from '../blockchain/call.js';
import { ActivatePoolRequest, CreatePoolRequest, PoolRequest, TokenPool } from './pools.dto.js';
import { PoolsService } from './pools.service.js';

@ApiTags('pools')
@Controller('api/v1')
export class PoolsController {
  constructor(private readonly pools: PoolsService) {}

  @Post('createpool')
  @ApiRoute({
    summary: 'Create a pool, or define one over existing ids',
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

  @Post('activatepool')
  @ApiRoute({
    summary: "Start relaying a pool's events",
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

  @Post('deactivatepool')
  @ApiRoute({
    summary: "Stop relaying a pool's events",
    answers: [
      [204, 'Its events are no longer read.'],
      [404, 'It was not active.'],
    ],
    body: [PoolRequest, SPARE_POOL],
  })
  deactivate(@Body() request: PoolRequest, @CurrentCall() call: Call): Promise<void> {
    return this.pools.deactivate(request, call);
  }
}
