import type { Call } from '../blockchain/call.js';
import { withoutRetries } from '../blockchain/retry.js';
import type { Settings } from '../config/settings.js';
import type { Address } from '../erc1155/values.js';
import {
  isFirstReading,
  newLiveCursor,
  randomTag,
  recheckOf,
  trails,
  type Cursor,
  type Stored,
} from '../store/cursor.js';
import type { PoolRegistry } from '../store/pool-registry.js';
import { kindsOf } from '../store/subscriptions.js';
import type { ChainReader } from './chain-reader.js';

/** What reads the blocks before a contract's live cursor, and the cursors that this replaces. */
interface Past {
  backfills: Cursor[];
  replaced: Stored[];
}

/**
 * Sees that each contract has one live cursor of this reader, with a recheck behind it. A new one
 * starts at the head, and leaves all that may have been missed before to backfills.
 */
export async function ensureLiveCursors(
  registry: PoolRegistry,
  reader: ChainReader,
  { recheckMs }: Pick<Settings, 'recheckMs'>,
  call: Call,
): Promise<void> {
  const added: Cursor[] = [];
  const finished: Stored[] = [];
  let lastBlock: number | undefined;
  for (const contract of registry.contracts) {
    const cursors = registry.cursors.of(contract);
    const all = cursors.filter((cursor) => cursor.role === 'live');
    // Any but the newest may take an approval for a new one that a later cursor has left out.
    const [newest] = all.toSorted((a, b) => (a.id < b.id ? 1 : -1));
    const own = newest?.reader === reader.name ? newest : undefined;
    const others = all.filter((one) => one !== own);
    const { backfills, replaced } =
      all.length > 0 ? pastOf(others, registry) : wholePastOf(contract, registry);
    added.push(...backfills);
    finished.push(...replaced);

    let live: Cursor | undefined = own;
    if (!live) {
      lastBlock ??= await reader.lastBlock(call);
      const from = Math.max(0, lastBlock + 1 - reader.margin);
      live = newLiveCursor(
        contract,
        reader.name,
        from,
        backfills.every(isFirstReading) ? 0 : lastBlock + 1,
      );
      added.push(live);
      call.log.info({ contract, reader: reader.name, fromBlock: from }, 'following a contract');
    }
    if (recheckMs > 0 && !cursors.some(trails)) added.push(recheckOf(live, live.from));
  }
  await registry.add(added, withoutRetries(call));
  for (const cursor of finished) registry.cursors.finish(cursor);
}

function pastOf(replaced: Stored[], registry: PoolRegistry): Past {
  const [oldest] = replaced.toSorted((one, other) => one.from - other.from);
  return {
    backfills: oldest ? registry.backfillsForAll(oldest.contract, oldest.from) : [],
    replaced,
  };
}

function wholePastOf(contract: Address, registry: PoolRegistry): Past {
  const active = registry.on(contract).subscriptions.filter(({ isActive }) => isActive);
  const areNew = active.every((one) =>
    kindsOf(one).every((kinds) => registry.cursors.hasFirstBackfill(one, kinds)),
  );
  if (!areNew) return { backfills: registry.backfillsForAll(contract, 0), replaced: [] };
  // Made anew, since a replica may have begun them under an earlier live cursor, and end them there.
  const replaced = active.flatMap((one) => registry.cursors.of(one).filter(isFirstReading));
  return { backfills: replaced.map((one) => ({ ...one, tag: randomTag() })), replaced };
}
