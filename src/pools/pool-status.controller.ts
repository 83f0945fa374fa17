import { Body, Controller, Get, Post, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { ApiRoute } from '../api/api-route.js';
import { NAMESPACE, POOL } from '../api/examples.js';
import { CurrentCall } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import { NamespaceQuery } from './pools.dto.js';
import { PoolStatus, ReplayPoolRequest } from './pool-status.dto.js';
import { PoolStatusService } from './pool-status.service.js';
import { ReplayService } from './replay.service.js';

@ApiTags('pools')
@Controller('api/v1')
export class PoolStatusController {
  constructor(
    private readonly status: PoolStatusService,
    private readonly replays: ReplayService,
  ) {}

  @Get('pools')
  @ApiRoute({
    summary: "List a namespace's active pools",
    answers: [[200, 'As the blockchain connector has them, oldest first.', [PoolStatus]]],
    query: { namespace: NAMESPACE },
  })
  list(@Query() { namespace }: NamespaceQuery, @CurrentCall() call: Call): Promise<PoolStatus[]> {
    return this.status.list(namespace, call);
  }

  @Post('replaypool')
  @ApiRoute({
    summary: "Deliver a pool's transfers and current approvals again, with the same ids",
    description: 'On evmconnect only.',
    answers: [
      [204, 'The replay is stored. The events follow once a client consumes the namespace.'],
      [404, 'The pool is not active.'],
    ],
    body: [ReplayPoolRequest, { ...POOL, fromBlock: '0' }],
  })
  replay(@Body() request: ReplayPoolRequest, @CurrentCall() call: Call): Promise<void> {
    return this.replays.replay(request, call);
  }
}
