import type { Call } from '../../blockchain/call.js';
import type { Stream } from '../../blockchain/streams/records.js';
import type { Address } from '../../erc1155/values.js';
import { POOL_LABELS } from '../../pools/listener-name.js';
import { lanesOf } from '../../pools/members.js';
import { debtToAll, type Lane } from '../../pools/notes/debt.js';
import type { Context } from '../context.js';
import { CHECKPOINT_GAP, OVERLAP } from '../position.js';
import type { Scratches } from '../scratches.js';
import { LiveFeed, liveListenerName } from './live-feed.js';

/** Keeps one live feed for each contract that has members. */
export class LiveFeeds {
  private readonly feeds = new Map<Address, LiveFeed>();

  constructor(private readonly context: Context) {}

  get all(): LiveFeed[] {
    return [...this.feeds.values()];
  }

  /** The contracts that need one and have none. An activation that has only begun needs none yet. */
  get lacking(): Address[] {
    const { roster } = this.context;
    const owing = new Set(roster.debts.all.map(({ contract }) => contract));
    return roster.contracts.filter(
      (contract) =>
        !this.feeds.has(contract) &&
        (owing.has(contract) || roster.on(contract).members.some(({ isActive }) => isActive)),
    );
  }

  of(contract: Address): LiveFeed | undefined {
    return this.feeds.get(contract);
  }

  /** Listens to those that there are, and removes those that have no work. */
  async adopt(scratches: Scratches, call: Call): Promise<void> {
    const { roster, board, api } = this.context;
    const { live } = roster.view;
    for (const { contract, stream } of this.all) {
      if (live.get(contract)?.id === stream.id) continue;
      board.close(stream);
      this.feeds.delete(contract);
    }
    for (const [contract, stream] of live) {
      if (scratches.isLeaving(stream)) continue;
      const feed = this.feeds.get(contract) ?? (await this.listenTo(contract, stream, call));
      if (!feed || feed.scan.isGone || roster.on(contract).members.length === 0) {
        this.remove(contract, stream, scratches);
        continue;
      }
      feed.stream = stream;
      if (stream.suspended) await api.resumeStream(stream.id, call);
    }
  }

  async openLacking(scratches: Scratches, call: Call): Promise<void> {
    const startedAt = performance.now();
    for (const contract of this.lacking) {
      if (this.context.roster.view.live.has(contract)) continue;
      await this.oweWhatCameBefore(contract, call);
      await this.open(contract, await this.context.probe.head(call, startedAt), scratches, call);
    }
  }

  remove(contract: Address, stream: Stream, scratches: Scratches): void {
    this.feeds.delete(contract);
    scratches.remove(stream);
  }

  private async listenTo(
    contract: Address,
    stream: Stream,
    call: Call,
  ): Promise<LiveFeed | undefined> {
    const [listener] = await this.context.api.listListeners(stream.id, call, 1);
    if (listener) this.feeds.set(contract, new LiveFeed(contract, stream, listener, this.context));
    return this.feeds.get(contract);
  }

  /** Nothing, unless someone has deleted an earlier feed: a new member has debts of its own. */
  private async oweWhatCameBefore(contract: Address, call: Call): Promise<void> {
    const { roster } = this.context;
    const lanes = new Set<Lane>();
    for (const member of roster.on(contract).members.filter(({ isActive }) => isActive)) {
      for (const lane of lanesOf(member)) {
        const debts = roster.debts.owedTo(member, lane);
        if (!debts.some((debt) => debt.reading === 'first' || !debt.member)) lanes.add(lane);
      }
    }
    if (lanes.size === 0) return;
    await roster.owe(
      [...lanes].map((lane) => debtToAll(contract, lane)),
      call,
    );
  }

  /** It gets its name last. Only one stream can have that, so no race gives it two listeners. */
  private async open(
    contract: Address,
    head: number,
    scratches: Scratches,
    call: Call,
  ): Promise<void> {
    const { api, roster, settings } = this.context;
    const fromBlock = Math.max(settings.earliestBlock, head - OVERLAP);
    const name = liveListenerName(Math.max(0, head - CHECKPOINT_GAP));
    const wanted = { name, contract, labels: POOL_LABELS, fromBlock };
    const { stream: draft, listener } = await scratches.create(wanted, call);
    scratches.disown(draft);
    const named = { ...draft, name: roster.view.names.live(contract) };
    const stream = await api.updateStream(draft.id, named, call);
    roster.view.live.set(contract, stream);
    this.feeds.set(contract, new LiveFeed(contract, stream, listener, this.context));
    await api.resumeStream(stream.id, call);
    call.log.info({ contract, fromBlock }, 'started the live feed of a contract');
  }
}
