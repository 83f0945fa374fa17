import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { JsonRpcProvider } from 'ethers';
import type { JsonObject } from '../../validation/json.js';
import type { Listener } from './listener.js';
import type { Topics } from './topics.js';

export interface StreamRequest {
  name: string;
  batchSize?: number;
  batchTimeoutMS?: number;
}

const POLL_MS = 25;
const REDELIVERY_MS = 100;

/** Finds its listeners' logs, and delivers them in batches, each until it is acked. */
export class Stream {
  readonly id = randomUUID();
  readonly listeners = new Map<string, Listener>();
  private readonly stopped = new AbortController();
  private queue: JsonObject[] = [];

  constructor(
    public request: StreamRequest,
    private readonly provider: JsonRpcProvider,
    private readonly topics: Topics,
  ) {
    this.run().catch((error: unknown) => {
      if (!this.stopped.signal.aborted) throw error;
    });
  }

  toJSON(): JsonObject {
    const { name, batchSize = 50, batchTimeoutMS = 5000 } = this.request;
    const timing = { retryTimeout: '0s', blockedRetryDelay: `${REDELIVERY_MS}ms` };
    const batching = { batchSize, batchTimeout: `${batchTimeoutMS}ms` };
    return { id: this.id, name, errorHandling: 'block', ...batching, ...timing };
  }

  stop(): void {
    this.stopped.abort();
  }

  private async run(): Promise<void> {
    const { signal } = this.stopped;
    for (let batchNumber = 1; ; batchNumber++) {
      const batch = { batchNumber, events: await this.nextBatch(signal) };
      while (!(await this.topics.deliver(this.request.name, batch, signal))) {
        await sleep(REDELIVERY_MS, undefined, { signal });
      }
    }
  }

  private async nextBatch(signal: AbortSignal): Promise<JsonObject[]> {
    for (let deadline = Infinity; ;) {
      const { batchSize = 50, batchTimeoutMS = 5000 } = this.request;
      await this.scan();
      this.queue = this.queue.filter(({ subId }) => this.listeners.has(String(subId)));
      deadline =
        this.queue.length === 0 ? Infinity : Math.min(deadline, Date.now() + batchTimeoutMS);
      if (this.queue.length >= batchSize || Date.now() >= deadline) {
        return this.queue.splice(0, batchSize);
      }
      await sleep(Math.min(POLL_MS, deadline - Date.now()), undefined, { signal });
    }
  }

  private async scan(): Promise<void> {
    const listeners = [...this.listeners.values()];
    if (listeners.length === 0) return;
    const toBlock = await this.provider.getBlockNumber();
    const starts = listeners.map(({ nextBlock }) => nextBlock);
    const fromBlock = Math.min(...starts);
    if (fromBlock > toBlock) return;

    const logs = await this.provider.getLogs({ fromBlock, toBlock });
    // A listener that was reset meanwhile waits for the next scan.
    const current = listeners.filter(({ nextBlock }, position) => nextBlock === starts[position]);
    const matches = logs.map((log) => ({ log, wanting: current.filter((one) => one.wants(log)) }));
    for (const listener of current) listener.nextBlock = Math.max(listener.nextBlock, toBlock + 1);

    for (const { log, wanting } of matches.filter((match) => match.wanting.length > 0)) {
      const [transaction, block] = await Promise.all([log.getTransaction(), log.getBlock()]);
      this.queue.push(...wanting.map((one) => one.report(log, transaction, block.timestamp)));
    }
  }
}
