import { Injectable } from '@nestjs/common';
import type { Call } from '../../../blockchain/call.js';
import { Queries } from '../../../blockchain/reads/queries.js';
import { HeadProbe } from '../../../blockchain/streams/head-probe.js';
import { Settings } from '../../../config/settings.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import { blockOf } from '../../../erc1155/position.js';
import { LogInfo } from '../../../erc1155/token-events.schema.js';
import { SharedRequest } from '../../../plumbing/shared-request.js';
import { CheckpointGap } from './checkpoint-gap.js';

const LONGEST_FORK = 50;
const FAR_FUTURE = 2 ** 40;

/** What evmconnect tells of the chain, asked once for all scans. */
@Injectable()
export class ChainWatch {
  /** As of the last time that anyone asked. */
  head?: number;
  /** The newest that a stream has given. */
  knownLog?: LogInfo;
  readonly gap: CheckpointGap;
  /** What evmconnect last called the head. A log can be ahead of that, since it polls for both apart. */
  private probedHead?: number;
  /** The `probedHead` that the node was past at the last check. */
  private overtakenHead?: number;
  /** Whether the node tells by a call which blocks it has; undefined until one has worked. */
  private tellsBlocks?: boolean;
  private mayHaveRestarted = false;
  private readonly nodeCheck = new SharedRequest<boolean>();
  private readonly headCheck = new SharedRequest<boolean>();

  constructor(
    private readonly settings: Settings,
    private readonly probe: HeadProbe,
    private readonly queries: Queries,
  ) {
    this.gap = new CheckpointGap(probe, settings.feedQuietMs);
  }

  /** evmconnect may have come back with other settings, or on another chain. */
  noteReconnect(): void {
    this.mayHaveRestarted = true;
    this.gap.forget();
  }

  /** @param notBefore on the clock of `performance.now()`; an answer since then will do */
  async readHead(call: Call, notBefore?: number): Promise<number> {
    const head = (this.probedHead = await this.probe.head(call, notBefore));
    const { head: before = head } = this;
    // Reads wait for a block that was once the head, which a new chain may not have.
    const isNewChain = this.mayHaveRestarted && before - head > LONGEST_FORK;
    this.mayHaveRestarted = false;
    if (isNewChain) this.knownLog = undefined;
    if (this.tellsBlocks === undefined) void this.tryCallsAt(head, call);
    return (this.head = isNewChain ? head : Math.max(head, before));
  }

  sawLog(log?: ChainLog): void {
    // ethconnect tells no head.
    if (!log || this.head === undefined) return;
    this.head = Math.max(this.head, blockOf(log));
    if (blockOf(log) >= Number(this.knownLog?.blockNumber ?? 0)) this.knownLog = log.info;
  }

  /** Forgets `knownLog` if a fork may have taken it away. */
  async verifyKnownLog(call: Call): Promise<void> {
    const { knownLog } = this;
    if (!knownLog) return;
    const { logs } = (await this.queries.onChain(knownLog.transactionHash, call)) ?? {};
    if (!logs?.length && this.knownLog === knownLog) this.knownLog = undefined;
  }

  nodeAnswers(maxAgeMs: number, call: Call): Promise<boolean> {
    return this.nodeCheck.within(maxAgeMs, () => this.queries.nodeAnswers(call));
  }

  /** Brings `head` up to date. @returns whether evmconnect has stopped hearing of the node's blocks */
  checkHead(call: Call): Promise<boolean> {
    return this.headCheck.within(this.settings.feedQuietMs, async () => {
      const { probedHead: before, overtakenHead } = this;
      const hasGrown = before === undefined ? undefined : await this.isNodePast(before, call);
      if (hasGrown !== false) await this.readHead(call);
      this.overtakenHead = hasGrown && this.probedHead === before ? before : undefined;
      return overtakenHead !== undefined && overtakenHead === this.overtakenHead;
    });
  }

  /** Cheaper than a probe, and of the node's own knowledge. */
  private async isNodePast(block: number, call: Call): Promise<boolean | undefined> {
    // A head that was stale from the start has no state to try a call on.
    if (Number(this.knownLog?.blockNumber) > block) return true;
    if (!this.tellsBlocks) return undefined;
    const { queries } = this;
    return (await queries.hasStateAt(block + 1, call)) || !(await queries.hasStateAt(block, call));
  }

  private async tryCallsAt(head: number, call: Call): Promise<void> {
    if (!(await this.queries.hasStateAt(head, call))) return;
    this.tellsBlocks = !(await this.queries.hasStateAt(FAR_FUTURE, call));
  }
}
