import { backgroundCall, type Call } from '../blockchain/call.js';
import { persist } from '../blockchain/retry.js';
import { dismantle } from '../blockchain/streams/dismantle.js';
import type { Listener, ListenerSpec, Stream } from '../blockchain/streams/records.js';
import { EVENTS } from '../erc1155/contract-abi.js';
import type { Address } from '../erc1155/values.js';
import type { Label } from '../pools/listener-name.js';
import { newToken } from '../pools/notes/debt.js';
import type { Context } from './context.js';

export interface Scratch {
  stream: Stream;
  listener: Listener;
}

export interface Wanted extends Pick<ListenerSpec, 'name'> {
  contract: Address;
  labels: Label[];
  fromBlock: number;
}

/** Longer than another replica needs to put a new stream to use. */
const ORPHAN_AFTER_MS = 5000;

/** Makes streams of one listener, and removes streams, for as long as one connection lasts. */
export class Scratches {
  /** evmconnect never forgets a topic, so names are used again; but never another replica's. */
  private readonly prefix = newToken();
  private readonly takenSlots = new Set<number>();
  private readonly slotsById = new Map<string, number>();
  private readonly leaving = new Set<string>();
  private firstSeen?: Map<string, number>;

  constructor(
    private readonly context: Context,
    private readonly connection: AbortSignal,
  ) {}

  /** It is suspended, so that it cannot run before it is complete. */
  async create({ name, contract, labels, fromBlock }: Wanted, call: Call): Promise<Scratch> {
    const { api, streams, roster, settings } = this.context;
    let slot = 0;
    while (this.takenSlots.has(slot)) slot++;
    // A failure may leave a stream behind for `sweep`, so its slot stays taken.
    this.takenSlots.add(slot);
    const streamName = roster.view.names.scratch(`${this.prefix}-${slot}`);
    const stream = await streams.createSuspended(streamName, call);
    const events = labels.map((label) => EVENTS[label]);
    const spec = { name, address: contract, events, methods: settings.methods.withData, fromBlock };
    const listener = await api.createListener(stream.id, spec, call);
    this.slotsById.set(stream.id, slot);
    return { stream, listener };
  }

  /** For one that is about to be given a lasting name. If that fails, `sweep` finds it. */
  disown({ id }: Stream): void {
    this.slotsById.delete(id);
  }

  isLeaving({ id }: Stream): boolean {
    return this.leaving.has(id);
  }

  /** Any stream of one listener. It goes in the background, and takes its queued events with it. */
  remove(stream: Stream): void {
    const { id } = stream;
    if (this.leaving.has(id)) return;
    this.leaving.add(id);
    const { api, board, log } = this.context;
    const call = backgroundCall(log, this.connection);
    void persist('remove a stream', call, (attempt) =>
      dismantle(stream, api, board, attempt, call.signal),
    ).then(() => {
      board.close(stream);
      this.takenSlots.delete(this.slotsById.get(id) ?? -1);
      this.slotsById.delete(id);
      // A listing from before it went may still be in use.
      setTimeout(() => this.leaving.delete(id), ORPHAN_AFTER_MS).unref();
    });
  }

  /**
   * Removes what a crash or an earlier connection left. If that was a replica that is still at
   * work, it finds its listener gone and starts again; so while history is owed, this is done once.
   */
  sweep(probes: Stream[]): void {
    const { view, debts } = this.context.roster;
    const now = performance.now();
    const before = this.firstSeen;
    const strangers = view.scratch.filter(({ id }) => !this.slotsById.has(id));
    const seen = new Map([...strangers, ...probes].map(({ id }) => [id, before?.get(id) ?? now]));
    const ageOf = ({ id }: Stream): number => now - (seen.get(id) ?? now);
    this.firstSeen = seen;
    for (const stream of strangers) {
      if (!before || (debts.isClear && ageOf(stream) > ORPHAN_AFTER_MS)) this.remove(stream);
    }
    for (const probe of probes) if (ageOf(probe) > ORPHAN_AFTER_MS) this.remove(probe);
  }
}
