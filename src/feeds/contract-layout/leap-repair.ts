import type { Call } from '../../blockchain/call.js';
import { DEAF } from '../../blockchain/streams/head-probe.js';
import type { Stream } from '../../blockchain/streams/records.js';
import { lanesOf } from '../../pools/members.js';
import { debtToAll, newToken } from '../../pools/notes/debt.js';
import type { Context } from '../context.js';
import { OVERLAP } from '../position.js';
import { LeapWatch } from './leap-watch.js';
import type { LiveFeed } from './live-feed.js';

/** Rounds come a second apart, and sooner when they are poked. */
const LEAST_MS_BETWEEN_LOOKS = 900;
/** An older bookmark is as safe, but makes a shorter absence look like a leap. */
const BLOCKS_PER_BOOKMARK = 10;

/**
 * For as long as one connection lasts, has the blocks of each leap read once more. A bookmark on the
 * flag says how far the chain has been watched, so that the blocks that nobody watched count too.
 */
export class LeapRepair {
  private watch?: LeapWatch;
  private bookmark?: { id: string; fromBlock?: number };
  private lookedAt = -Infinity;

  constructor(private readonly context: Context) {}

  async follow(feeds: LiveFeed[], call: Call): Promise<void> {
    const { flag } = this.context.roster.view;
    // A leap is evmconnect's and no feed's own, so the one that is least held up speaks for all.
    const [witness] = feeds.toSorted((a, b) => (b.scan.block ?? 0) - (a.scan.block ?? 0));
    if (!witness || !flag) return (this.watch = undefined);
    if (performance.now() - this.lookedAt < LEAST_MS_BETWEEN_LOOKS) return;
    this.lookedAt = performance.now();

    const watch = (this.watch ??= await this.resume(flag, feeds, call));
    await witness.scan.read(call);
    watch.look(witness.scan.block ?? 0);
    if (watch.leaptFrom !== undefined) {
      await this.oweSince(watch.leaptFrom, feeds, call);
      watch.dismissLeap();
    }
    await this.moveBookmark(flag, watch.watchedTo, call);
  }

  private async resume(flag: Stream, feeds: LiveFeed[], call: Call): Promise<LeapWatch> {
    [this.bookmark] = await this.context.api.listListeners(flag.id, call, 1);
    const oldestFeed = Math.min(...feeds.map(({ freshFrom }) => freshFrom));
    return new LeapWatch(Math.max(this.bookmark?.fromBlock ?? 0, oldestFeed));
  }

  private async oweSince(leaptFrom: number, feeds: LiveFeed[], call: Call): Promise<void> {
    const { dialects, roster } = this.context;
    if (!(await (await dialects.current(call)).mayLoseLogsInLeaps(call))) return;
    const from = Math.max(0, leaptFrom - OVERLAP);
    const debts = feeds.flatMap(({ contract }) => {
      const lanes = new Set(roster.on(contract).members.flatMap(lanesOf));
      return [...lanes].map((lane) => ({ ...debtToAll(contract, lane), from }));
    });
    await roster.owe(debts, call);
    call.log.info({ fromBlock: from }, 'the chain has leapt ahead; reading it again');
  }

  private async moveBookmark(flag: Stream, fromBlock: number, call: Call): Promise<void> {
    const { api } = this.context;
    if (!this.bookmark) {
      const spec = { ...DEAF, name: `watched|${newToken()}`, fromBlock };
      this.bookmark = await api.createListener(flag.id, spec, call);
    } else if (fromBlock - (this.bookmark.fromBlock ?? 0) >= BLOCKS_PER_BOOKMARK) {
      await api.recordFromBlock(this.bookmark.id, fromBlock, call);
      this.bookmark.fromBlock = fromBlock;
    }
  }
}
