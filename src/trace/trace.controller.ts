import { Controller, Get, Param, Query } from '@nestjs/common';
import { ApiParam, ApiTags } from '@nestjs/swagger';
import { ApiRoute } from '../api/api-route.js';
import { REQUEST_ID } from '../api/examples.js';
import { CurrentCall } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import { Trace, TraceParams, TraceQuery } from './trace.dto.js';
import { TraceService } from './trace.service.js';

@ApiTags('reads')
@Controller('api/v1')
export class TraceController {
  constructor(private readonly traces: TraceService) {}

  @Get('trace/:id')
  @ApiRoute({
    summary: 'Find out how far a transaction and its transfers have got',
    description: 'The replica that core is connected to knows most.',
    answers: [[200, 'Also for an id that is unknown.', Trace]],
  })
  @ApiParam({ name: 'id', example: REQUEST_ID })
  trace(
    @Param() { id }: TraceParams,
    @Query() { namespace }: TraceQuery,
    @CurrentCall() call: Call,
  ): Promise<Trace> {
    return this.traces.trace(id, namespace, call);
  }
}
