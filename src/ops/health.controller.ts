import { Controller, Get, Post, ServiceUnavailableException } from '@nestjs/common';
import { ApiProperty, ApiTags } from '@nestjs/swagger';
import { ApiRoute } from '../api/api-route.js';
import { CurrentCall, RequestCalls } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { messageOf } from '../validation/invalid-input.js';

class Health {
  @ApiProperty({ enum: ['ok'] }) status!: 'ok';
}

@ApiTags('operations')
@Controller('api/v1')
export class HealthController {
  constructor(
    private readonly dialects: Dialects,
    private readonly requests: RequestCalls,
  ) {}

  @Get('health/liveness')
  @ApiRoute({ summary: 'Whether the process runs', answers: [[200, 'It does.', Health]] })
  liveness(): Health {
    return { status: 'ok' };
  }

  @Get('health/readiness')
  @ApiRoute({
    summary: 'Whether it can serve requests',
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

  @Post('init')
  @ApiRoute({ summary: 'Do nothing', answers: [[204, 'firefly-cli calls this on a new stack.']] })
  init(): void {
    // Streams are made when a namespace starts.
  }
}
