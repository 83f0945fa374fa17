import { Body, Controller, Post } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { ApiField } from '../api/api-field.js';
import { ApiRoute } from '../api/api-route.js';
import { POOL } from '../api/examples.js';
import { CurrentCall } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import { blockNumber } from '../erc1155/values.js';
import { PoolRequest } from '../pools/pools.dto.js';
import { ReplayService } from './replay.service.js';

class ReplayPoolRequest extends PoolRequest {
  @ApiField(blockNumber, 'The first block to deliver again.')
  fromBlock!: bigint;
}

@ApiTags('pools')
@Controller('api/v1')
export class ReplayController {
  constructor(private readonly replays: ReplayService) {}

  @Post('replaypool')
  @ApiRoute({
    summary: "Deliver a pool's transfers again, with the same ids",
    description: 'On evmconnect only, and only while a client consumes the namespace here.',
    answers: [
      [204, 'The events follow on the socket.'],
      [404, 'The pool is not active.'],
      [503, 'It is not safe at this moment. The message says why.'],
    ],
    body: [ReplayPoolRequest, { ...POOL, fromBlock: '0' }],
  })
  replay(@Body() request: ReplayPoolRequest, @CurrentCall() call: Call): Promise<void> {
    return this.replays.replay(request, request.fromBlock, call);
  }
}
