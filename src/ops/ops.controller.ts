import { Controller, Res, ServiceUnavailableException } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { ApiRoute } from '../api/api-route.js';
import { CurrentCall, RequestCalls } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { Health } from './health.schema.js';

@ApiTags('operations')
@Controller()
export class OpsController {
  constructor(
    private readonly dialects: Dialects,
    private readonly requests: RequestCalls,
    private readonly metrics: Metrics,
  ) {}

  @ApiRoute('GET api/v1/health/liveness', 'Whether the process runs', {
    answers: [[200, 'It does.', Health]],
  })
  liveness(): Health {
    return { status: 'ok' };
  }

  @ApiRoute('GET api/v1/health/readiness', 'Whether it can serve requests', {
    answers: [
      [200, 'It can.', Health],
      [503, 'The blockchain connector is unreachable, or the process is stopping.'],
    ],
  })
  async readiness(@CurrentCall() call: Call): Promise<Health> {
    if (this.requests.isStopping) throw new ServiceUnavailableException('shutting down');
    await this.dialects.probe(call).catch((error: unknown) => {
      throw new ServiceUnavailableException(messageOf(error));
    });
    return { status: 'ok' };
  }

  @ApiRoute('GET metrics', 'Metrics for Prometheus', { answers: [[200, 'In its text format.']] })
  scrape(@Res({ passthrough: true }) reply: FastifyReply): Promise<string> {
    const { registry } = this.metrics;
    void reply.type(registry.contentType);
    return registry.metrics();
  }

  @ApiRoute('POST api/v1/init', 'Do nothing', {
    answers: [[204, 'firefly-cli calls this on a new stack.']],
  })
  init(): void {
    // Streams are made when a namespace starts.
  }
}
