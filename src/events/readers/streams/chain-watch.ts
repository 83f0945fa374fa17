import { Injectable } from '@nestjs/common';
import type { Call } from '../../../blockchain/call.js';
import { Queries } from '../../../blockchain/reads/queries.js';
import { HeadProbe } from '../../../blockchain/streams/head-probe.js';
import { Settings } from '../../../config/settings.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import { blockOf } from '../../position.js';

/** Asking for the head makes a stream, so on an idle chain it is asked once in this many waits. */
const QUIET_PERIODS_PER_PROBE = 10;
const LONGEST_FORK = 50;

/** What evmconnect tells of the chain, asked once for all scans. */
@Injectable()
export class ChainWatch {
  /** As of the last time that anyone asked. */
  head?: number;
  private node?: { askedAt: number; answers: Promise<boolean> };

  constructor(
    private readonly settings: Settings,
    private readonly probe: HeadProbe,
    private readonly queries: Queries,
  ) {}

  /** @param notBefore on the clock of `performance.now()`; an answer since then will do */
  async readHead(call: Call, notBefore?: number): Promise<number> {
    const head = await this.probe.head(call, notBefore);
    // Reads wait for a block that was once the head. Far below it, this must be a new chain.
    const { head: before = head } = this;
    return (this.head = before - head > LONGEST_FORK ? head : Math.max(head, before));
  }

  /** evmconnect polls for logs and for blocks apart, so a log can be ahead of what it calls the head. */
  sawLog(log?: ChainLog): void {
    if (log && this.head !== undefined) this.head = Math.max(this.head, blockOf(log));
  }

  recentHead(call: Call): Promise<number> {
    return this.readHead(
      call,
      performance.now() - QUIET_PERIODS_PER_PROBE * this.settings.feedQuietMs,
    );
  }

  nodeAnswers(maxAgeMs: number, call: Call): Promise<boolean> {
    const now = performance.now();
    if (!this.node || now - this.node.askedAt > maxAgeMs) {
      this.node = { askedAt: now, answers: this.queries.nodeAnswers(call) };
    }
    return this.node.answers;
  }
}
