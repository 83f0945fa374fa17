import { Controller, Param, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { ApiField, OPTIONAL } from '../api/api-field.js';
import { ApiRoute } from '../api/api-route.js';
import { CurrentCall } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import { namespaceName, plainText } from '../validation/formats.js';
import { Trace } from './trace.schema.js';
import { TraceService } from './trace.service.js';

class TraceParams {
  @ApiField(
    plainText(1000),
    "A transaction's hash, an operation's id with or without `<namespace>:`, a transfer's `protocolId`, or core's id of a recent transaction.",
  )
  id!: string;
}

class TraceQuery {
  @ApiField(namespaceName, 'Where to look first, if `id` names no namespace.', OPTIONAL)
  namespace?: string;
}

@ApiTags('reads')
@Controller('api/v1')
export class TraceController {
  constructor(private readonly traces: TraceService) {}

  @ApiRoute('GET trace/:id', 'Find out how far a transaction and its transfers have got', {
    description: 'The replica that core is connected to knows most.',
    answers: [[200, 'Also for an id that is unknown.', Trace]],
  })
  trace(
    @Param() { id }: TraceParams,
    @Query() { namespace }: TraceQuery,
    @CurrentCall() call: Call,
  ): Promise<Trace> {
    return this.traces.trace(id, namespace, call);
  }
}
