import type { Call } from '../../../blockchain/call.js';
import { OVERLAP } from '../../../blockchain/streams/margins.js';
import type { ListenerSpec, Stream } from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { Address } from '../../../erc1155/values.js';
import { newLiveCursor, randomTag, recheckOf, type Cursor } from '../../../store/cursor.js';
import type { PoolRegistry } from '../../../store/pool-registry.js';
import type { OwnStream, TemporaryStreams } from './temporary-streams.js';

/** The lasting stream of each contract, whose checkpoint is more exact than its live cursor. */
export class LiveStreams {
  constructor(
    private readonly registry: PoolRegistry,
    private readonly api: StreamApi,
    private readonly temporary: TemporaryStreams,
  ) {}

  /** The contract's stream, made from `spec` if it has none. */
  async open(spec: Omit<ListenerSpec, 'name'>, call: Call): Promise<OwnStream> {
    const stream = this.registry.view.live.get(spec.address);
    if (!stream) return this.create(spec, call);
    const [listener] = await this.api.listListeners(stream.id, call, 1);
    if (listener && !this.temporary.isLeaving(stream)) return { stream, listener };
    void this.temporary.remove(stream);
    throw new Error(`the stream ${stream.name} has lost its listener, and is being replaced`);
  }

  /** The next `open` makes a new one. */
  async remove(contract: Address, stream: Stream): Promise<void> {
    await this.temporary.remove(stream);
    const { live } = this.registry.view;
    if (live.get(contract)?.id === stream.id) live.delete(contract);
  }

  /** Format 2 has live streams without cursors. Each goes on where it is. */
  async adoptThoseWithoutCursor(call: Call): Promise<void> {
    const { view, cursors, contracts } = this.registry;
    const bare = [...view.live].filter(
      ([contract, stream]) =>
        !cursors.liveOf(contract) &&
        contracts.includes(contract) &&
        !this.temporary.isLeaving(stream),
    );
    if (!view.marker || !view.registry.suspended || bare.length === 0) return;
    // Format 2's `watched|` listener says up to where blocks that evmconnect overlooked were read again.
    const [bookmark] = await this.api.listListeners(view.marker.id, call, 1);
    const added: Cursor[] = [];
    for (const [contract, { id }] of bare) {
      const [listener] = await this.api.listListeners(id, call, 1);
      if (!listener) continue;
      const live = newLiveCursor(contract, 'streams', 0, Number(listener.name.split('|')[2]) || 0);
      const watchedTo = Math.max((bookmark?.fromBlock ?? 0) - OVERLAP, listener.fromBlock ?? 0);
      added.push(recheckOf(live, watchedTo), live);
    }
    await this.registry.add(added, call);
  }

  removeUnused(): void {
    const { view, cursors } = this.registry;
    for (const [contract, stream] of view.live) {
      const isInUse = cursors
        .of(contract)
        .some((one) => one.role === 'live' && one.reader === 'streams');
      if (!isInUse) void this.temporary.remove(stream);
    }
  }

  /** It gets its name last. Only one stream can have that, so no race gives it two listeners. */
  private async create(spec: Omit<ListenerSpec, 'name'>, call: Call): Promise<OwnStream> {
    const contract: Address = spec.address;
    const name = `live|${randomTag()}|${this.registry.cursors.liveOf(contract)?.freshFrom ?? 0}`;
    const { stream: draft, listener } = await this.temporary.create({ ...spec, name }, call);
    try {
      const named = { ...draft, name: this.registry.view.names.live(contract) };
      return { stream: await this.api.updateStream(draft.id, named, call), listener };
    } catch (error) {
      void this.temporary.remove(draft);
      throw error;
    }
  }
}
