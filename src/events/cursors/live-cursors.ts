import type { Call } from '../../blockchain/call.js';
import type { Cursor } from '../../store/cursor.js';
import type { ReadContext } from './cursor-read.js';
import type { OpenPool } from './open-cursors.js';

/** Sees that each contract has a live cursor, with a recheck behind it. */
export async function ensureLiveCursors(context: ReadContext, call: Call): Promise<void> {
  const { cursors, reader, settings } = context;
  let lastBlock: number | undefined;
  for (const contract of cursors.contracts) {
    if (!cursors.liveOf(contract)) {
      lastBlock ??= await reader.lastBlock(call);
      let from = lastBlock + 1 - reader.margin;
      for (const pool of cursors.on(contract).subscriptions)
        from = Math.min(from, firstBlockNeeded(pool, reader.margin));
      const live: Cursor = { kind: 'live', events: 'all', from: Math.max(0, from), freshFrom: 0 };
      await cursors.list.add({ kind: 'contract', contract, cursors: [live] }, call);
      call.log.info({ contract, fromBlock: live.from }, 'following a contract');
    }
    const live = cursors.liveOf(contract);
    if (live && settings.recheckMs > 0 && !live.holder.find('liveRecheck', 'all'))
      live.holder.add({ kind: 'liveRecheck', events: 'all', from: live.cursor.from });
  }
}

/** A new pool's backfills will go up to the head. Only an earlier live cursor can have let them stop sooner. */
function firstBlockNeeded({ holder }: OpenPool, margin: number): number {
  const ends = holder.cursors.map(({ target = Infinity }) => target + 1 - margin);
  return Math.min(holder.record.joinedAt ?? Infinity, ...ends);
}
