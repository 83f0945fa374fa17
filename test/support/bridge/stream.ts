import { setTimeout as sleep } from 'node:timers/promises';
import type { JsonRpcProvider } from 'ethers';
import type { Store } from '../../../src/sandbox/bridge/store.js';
import type { Json } from '../http.js';
import { Listener } from './listener.js';
import type { Topics } from './topics.js';

const REDELIVERY_MS = 100;

export interface Surroundings {
  store: Store;
  provider: JsonRpcProvider;
  topics: Topics;
  /** The head at the next poll, which all streams share. */
  nextHead: () => Promise<number>;
}

/** Finds its listeners' logs, and delivers them in batches, each until it is acked. */
export class Stream {
  private readonly listeners = new Map<string, Listener>();
  private running?: AbortController;
  private queue: Json[] = [];

  constructor(
    private readonly id: string,
    private readonly around: Surroundings,
  ) {}

  resume() {
    if (this.running) return;
    const { signal } = (this.running = new AbortController());
    this.run(signal).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
  }

  /** What was queued is gone, as it can be in evmconnect. */
  suspend() {
    this.running?.abort();
    this.running = undefined;
    this.queue = [];
  }

  private get settings(): Json {
    return { batchSize: 50, batchTimeoutMS: 5000, ...this.around.store.streams.get(this.id) };
  }

  private async run(signal: AbortSignal) {
    for (let batchNumber = 1; ; batchNumber++) {
      const batch = { batchNumber, events: await this.nextBatch(signal) };
      while (!(await this.around.topics.deliver(this.settings.name, batch, signal))) {
        await sleep(REDELIVERY_MS, undefined, { signal });
      }
    }
  }

  private async nextBatch(signal: AbortSignal) {
    for (let deadline = Infinity; ;) {
      const { batchSize, batchTimeoutMS } = this.settings;
      await this.scan(signal);
      this.queue = this.queue.filter(({ subId }) => this.around.store.listeners.has(subId));
      deadline =
        this.queue.length === 0 ? Infinity : Math.min(deadline, Date.now() + batchTimeoutMS);
      if (this.queue.length >= batchSize || Date.now() >= deadline) {
        return this.queue.splice(0, batchSize);
      }
    }
  }

  private async scan(signal: AbortSignal) {
    const { store, provider, nextHead } = this.around;
    const listeners = store.listenersOf(this.id).map((stored) => {
      const listener = this.listeners.get(stored.id) ?? new Listener(stored);
      this.listeners.set(stored.id, listener);
      return listener;
    });
    const toBlock = await nextHead();
    signal.throwIfAborted();
    const fromBlock = Math.min(...listeners.map(({ nextBlock }) => nextBlock));
    if (fromBlock > toBlock) return;

    const address = listeners.map((listener) => listener.address);
    const reports = [];
    for (const log of await provider.getLogs({ address, fromBlock, toBlock })) {
      for (const listener of listeners) reports.push(await listener.report(log));
    }
    signal.throwIfAborted();
    for (const listener of listeners) listener.advanceTo(toBlock + 1);
    for (const report of reports) if (report) this.queue.push(report);
  }
}
