import type { Call } from '../../blockchain/call.js';
import { CHECKPOINT_GAP, OVERLAP } from '../../blockchain/streams/margins.js';
import type { Listener } from '../../blockchain/streams/records.js';
import type { StreamApi } from '../../blockchain/streams/stream-api.js';
import { isFirstReading, newBackfill } from '../../store/cursor.js';
import type { PoolRegistry } from '../../store/pool-registry.js';

/** A recent block, which one layout must have reached before the other takes over. */
export interface CutOver {
  block: number;
  head: number;
  setAt: number;
}

/** The changes that a migration makes to the registry's listeners and cursors. */
export class RegistryEdits {
  constructor(
    private readonly registry: PoolRegistry,
    private readonly api: StreamApi,
    private readonly earliestBlock: number,
  ) {}

  /** For a base, and for a pool from `latest`: nothing else says where they are to start. */
  async pinStarts(cutOver: CutOver, call: Call): Promise<void> {
    const { registry, api } = this;
    await registry.reload(call);
    const unpinned = registry.all.filter(({ owner, start }) => !owner.pool || start === undefined);
    for (const { listeners } of unpinned) {
      const pinned = listeners.filter(({ label }) => label !== 'ApprovalForAll');
      const states = await Promise.all(pinned.map(({ id }) => api.getListener(id, call)));
      const behind = states.flatMap((state) => (state ? stillToScan(state, cutOver) : []));
      const start = Math.min(cutOver.block, ...behind);
      for (const { id, fromBlock = -1 } of pinned) {
        if (fromBlock < start) await api.recordFromBlock(id, start, call);
      }
    }
  }

  /** Whatever the registry's stream has lost, or is about to. */
  async backfillEverything(call: Call): Promise<void> {
    const { registry } = this;
    await registry.reload(call);
    // Such a pool has had no approvals, and its activation may have missed the marker.
    const halfMade = registry.all.filter(({ owner, isActive }) => owner.pool && !isActive);
    const firstApprovals = halfMade.map(({ key: subscription, contract }) =>
      newBackfill({ contract, subscription, kinds: 'approvals', reading: 'first', from: 0 }),
    );
    const contracts = [...new Set(registry.all.map(({ contract }) => contract))];
    const forAll = contracts.flatMap((contract) => registry.backfillsForAll(contract, 0));
    await registry.add([...firstApprovals, ...forAll], call);
    await registry.postNotice(call);
  }

  /** For the contracts whose live cursor has passed the cut-over block. */
  async rewind(cutOver: CutOver, call: Call): Promise<void> {
    const { registry } = this;
    const passed = new Map(registry.cursors.live.map((live) => [live.contract, live]));
    await registry.reload(call);
    const recent = Math.min(cutOver.head - OVERLAP, cutOver.block);
    const resets = registry.all.flatMap((subscription) => {
      const { contract, isActive, owner, start = 0, listeners } = subscription;
      const live = passed.get(contract);
      // It has just been activated, and its listeners are at its start.
      if (!live || !isActive || registry.cursors.of(subscription).some(isFirstReading)) return [];
      const ofApprovals = Math.max(recent, Math.min(live.freshFrom, cutOver.block));
      // A connector without our records of creations would bring a deleted pool back.
      const ofOthers = Math.max(start, owner.pool ? recent : cutOver.block);
      return listeners.map(({ id, label }) => ({
        id,
        block: label === 'ApprovalForAll' ? ofApprovals : ofOthers,
      }));
    });
    // One by one: evmconnect rewrites the whole stream's checkpoint for each, without a lock.
    for (const { id, block } of resets) {
      await this.api.resetListener(id, Math.max(block, this.earliestBlock), call);
    }
  }
}

/** The block that a listener has got to, unless that is the head. */
function stillToScan({ block, catchingUp }: Listener, { head }: CutOver): number[] {
  if (catchingUp) return [block ?? 0];
  return block !== undefined && block < head - CHECKPOINT_GAP ? [block] : [];
}
