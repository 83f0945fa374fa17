import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { subscribeBySocket } from '../test/support/application.js';
import type { FussyNode } from '../test/support/fussy-node.js';
import { Stack, type StackOptions } from '../test/support/stack.js';
import { concurrently, cpuMs, elapsedMs, median, repeat } from './measure.js';

const WARM_UP_MINTS = 1000;
const IDLE_MS = 10_000;

/** The real stack with one pool to mint in, and meters on its programs and on the node. */
export class StackRig {
  readonly stack = new Stack();
  private readonly confirmations = new EventEmitter().setMaxListeners(0);
  private pools = 1;

  private constructor(private readonly node?: FussyNode) {}

  static async with(options: StackOptions, work: (rig: StackRig) => Promise<void>) {
    const rig = new StackRig(options.evmconnect?.node);
    try {
      await rig.start(options);
      await work(rig);
    } finally {
      await rig.stack.stop();
    }
  }

  /** Returns once the new pools have had their history. */
  async growTo(size: number, configFor: (pool: number) => Promise<object>) {
    while (this.pools < size) {
      const config = await configFor(++this.pools);
      const pool = { name: `pool${this.pools}`, type: 'fungible', config };
      await this.stack.core.api.ok('POST', '/tokens/pools', pool);
    }
    await this.stack.ended('history streams', 600_000);
  }

  async latencyMs() {
    return median(await repeat(9, () => elapsedMs(async () => (await this.mint()).confirmed)));
  }

  /** CPU is given as a share of one core. */
  async idle() {
    const { ms, cpu, calls } = await this.metered(() => sleep(IDLE_MS));
    const [connector = NaN, evmconnect = NaN] = cpu.map((one) => (100 * one) / ms);
    return { callsPerSecond: (1000 * calls) / ms, connector, evmconnect };
  }

  private async start({ command, evmconnect }: StackOptions) {
    await this.stack.start({ command, evmconnect: { ...evmconnect, brisk: true }, blockMs: 0 });
    await subscribeBySocket(this.stack.core.api, '1ms', ({ reference }) =>
      this.confirmations.emit(reference),
    );
    await this.stack.confirm('pools', { name: 'pool1', type: 'fungible' });
    await this.load(WARM_UP_MINTS);
  }

  async load(count: number) {
    // A transaction that anvil has left in its pool, or a block that evmconnect has overlooked, waits for the next.
    this.stack.chain.keepMining(1000);
    const { ms, cpu, calls } = await this.metered(async () => {
      const pending: Promise<unknown>[] = [];
      await concurrently(16, count, async () => pending.push((await this.mint()).confirmed));
      await Promise.all(pending);
    });
    await this.stack.chain.stopMining();
    const total = cpu.reduce((sum, one) => sum + one);
    return {
      perSecond: (1000 * count) / ms,
      connectorMs: Number(cpu[0]) / count,
      calls: calls / count,
      connectorShare: Math.round((100 * Number(cpu[0])) / total),
    };
  }

  /** By the application's socket: core itself holds `?confirm=true` back for up to two seconds. */
  private async mint() {
    const request = { pool: 'pool1', amount: '1' };
    const { localId } = await this.stack.core.api.ok('POST', '/tokens/mint', request);
    const signal = AbortSignal.timeout(600_000);
    return { confirmed: once(this.confirmations, localId, { signal }) };
  }

  private get nodeCalls() {
    return this.node?.requests ?? NaN;
  }

  private async metered(work: () => Promise<unknown>) {
    const { connector, upstream, core } = this.stack;
    const pids = [connector.pid, upstream.pid, core.pid, anvilPid()];
    const [before, callsBefore] = [pids.map(cpuMs), this.nodeCalls];
    const ms = await elapsedMs(work);
    const cpu = pids.map((pid, position) => cpuMs(pid) - Number(before[position]));
    return { ms, cpu, calls: this.nodeCalls - callsBefore };
  }
}

function anvilPid() {
  const childrenOf = (pid: string) =>
    readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
  const grandchildren = childrenOf(String(process.pid)).flatMap(childrenOf);
  return Number(
    grandchildren.find((pid) => readFileSync(`/proc/${pid}/comm`, 'utf8').startsWith('anvil')),
  );
}
