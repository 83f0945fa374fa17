import { Injectable, ServiceUnavailableException } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { withoutRetries } from '../blockchain/retry.js';
import { StreamApi, type Stream } from '../blockchain/streams/stream-api.js';
import type { Label } from '../pools/listener-name.js';
import { NamespaceStreams } from '../pools/namespace-streams.js';
import { PoolListeners, type PoolRef } from '../pools/pool-listeners.js';
import { poolNotActive } from '../pools/pools.service.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { quietPeriodMs, type NamespaceSession } from './namespace-session.js';
import { Sessions } from './sessions.js';

/**
 * Not approvals: they are read from block 0 whatever the pool's block, and core takes the last one
 * to arrive as current. Batches go first because they are the fewer, and the next reset waits.
 */
const REPLAYED: Label[] = ['TransferBatch', 'TransferSingle'];

const BUSY_PATIENCE_MS = 3000;

/** Delivers a pool's transfers again. A reset restarts the stream, so each waits for it to be quiet. */
@Injectable()
export class ReplayService {
  private readonly underWay = new Set<string>();

  constructor(
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly listeners: PoolListeners,
    private readonly sessions: Sessions,
  ) {}

  async replay(ref: PoolRef, fromBlock: bigint, call: Call): Promise<void> {
    const { namespace } = ref;
    const { name, hasStableLogIndexes } = await this.dialects.current(call);
    if (!hasStableLogIndexes) {
      throw new InvalidInput(
        `a replay is not possible on ${name}: event ids would change, and core would count transfers twice`,
      );
    }
    const stream = await this.streams.find(namespace, call);
    const ids = await this.listeners.find(ref, REPLAYED, call);
    if (!stream || ids.length === 0) throw poolNotActive();

    const session = this.sessions.get(namespace);
    if (!session?.isListening) throw unsafe('core is not connected to this replica');
    if (this.underWay.has(namespace)) throw unsafe('another replay is under way');
    this.underWay.add(namespace);
    try {
      await this.checkNothingIsSkipped(ids, fromBlock, session, call);
      await this.resetEach(ids, fromBlock, stream, session, call);
    } finally {
      this.underWay.delete(namespace);
    }
    call.log.info({ poolLocator: ref.poolLocator.locator, fromBlock }, 'replaying a pool');
  }

  private async checkNothingIsSkipped(
    ids: string[],
    fromBlock: bigint,
    session: NamespaceSession,
    call: Call,
  ): Promise<void> {
    for (const id of ids) {
      const { block = 0, catchingUp } = (await this.api.getListener(id, call)) ?? {};
      if (catchingUp) throw unsafe('the pool is still catching up');
      const reached = Math.max(block, session.highestAckedBlock);
      if (fromBlock > reached) {
        throw new InvalidInput(
          `fromBlock must be at most ${reached}, not ${fromBlock}: a later one could skip events`,
        );
      }
    }
  }

  private async resetEach(
    ids: string[],
    fromBlock: bigint,
    stream: Stream,
    session: NamespaceSession,
    call: Call,
  ): Promise<void> {
    const patience = AbortSignal.timeout(quietPeriodMs(stream) + BUSY_PATIENCE_MS);
    // Once begun, the wait is for our own replay, and lasts as long as the caller stays.
    const callerOrSession = AbortSignal.any([call.signal, session.newCall().signal]);
    for (const [position, id] of ids.entries()) {
      // A retry would come later, when the stream may be quiet no more.
      const reset = (): Promise<void> =>
        this.api.resetListener(id, fromBlock, withoutRetries(call));
      const signal = position === 0 ? patience : callerOrSession;
      if (!(await session.restartWhenQuiet(stream, signal, reset))) {
        throw unsafe('events are waiting in the stream, and a reset could lose them');
      }
    }
  }
}

function unsafe(reason: string): ServiceUnavailableException {
  return new ServiceUnavailableException(`a replay is not safe now: ${reason}`);
}
