import { backgroundCall, type Call } from '../../blockchain/call.js';
import { persist } from '../../blockchain/retry.js';
import type { Batch, Inbox } from '../../blockchain/streams/inbox.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Whose } from '../../pools/listener-directory.js';
import type { Member } from '../../pools/members.js';
import type { Context } from '../context.js';
import type { Handoff, Lead } from '../lead.js';
import type { AddressedLog, Outlet } from '../outlet.js';
import { BEGINNING, later, positionOf, type Position } from '../position.js';
import { Scan } from '../scan.js';
import { LateAckWatch } from './late-ack-watch.js';

/** The newest are the likeliest to be catching up, and any of them shows a stream that is stuck. */
const WATCHED_LISTENERS = 25;

/** The `pool` layout: the roster runs, and each event is for the listener that it came from. */
export class RosterFeed implements Lead {
  readonly inbox: Inbox;
  readonly lateAcks: LateAckWatch;
  passed: Position = BEGINNING;
  scans: Scan[] = [];
  private carried?: Batch;
  private listedAt = performance.now();

  constructor(
    private readonly context: Context,
    private readonly outlet: Outlet,
  ) {
    this.lateAcks = new LateAckWatch(context);
    this.inbox = context.board.open(context.roster.view.roster, () => this.carryHeld());
  }

  get silentMs(): number {
    return this.inbox.silentMs;
  }

  /** Each member has listeners of its own, so nothing is ever left out for want of knowing it. */
  handoff(): Handoff {
    return { position: BEGINNING };
  }

  async isBehind(head: number, members: Member[], call: Call): Promise<boolean> {
    for (const listener of members.flatMap(({ listeners }) => listeners)) {
      if (listener.label !== 'ApprovalForAll') continue;
      const scan = new Scan(listener, this.context);
      await scan.read(call);
      if (!scan.isGone && !scan.hasReached(head)) return true;
    }
    return false;
  }

  async chooseScans(call: Call): Promise<void> {
    const { api, roster, settings } = this.context;
    if (performance.now() - this.listedAt < settings.feedQuietMs / 3) return;
    const newest = await api.listListeners(roster.view.roster.id, call, WATCHED_LISTENERS);
    const known = new Map(this.scans.map((scan) => [scan.listener.id, scan]));
    this.scans = newest.map((one) => known.get(one.id) ?? new Scan(one, this.context));
    this.listedAt = performance.now();
  }

  /** Not during a take-over, which acks batches unread: one that follows such a gap would mislead. */
  carryHeld(): void {
    const { roster, settings } = this.context;
    if (roster.view.flag && settings.layout !== 'pool') return;
    const { held } = this.inbox;
    if (held && held !== this.carried) void this.carry(held);
  }

  private async carry(batch: Batch): Promise<void> {
    this.carried = batch;
    const call = backgroundCall(this.context.log, batch.signal);
    const logs = this.context.reader.logsIn(batch, call.log);
    const addressed = await this.address(logs, call);
    if (!(await this.outlet.deliver({ pick: () => addressed }, batch.signal))) return;
    batch.ack();
    const last = logs.at(-1);
    if (!last) return;
    this.passed = later(this.passed, positionOf(last));
    void this.lateAcks.check(batch, last);
  }

  private async address(logs: ListenerLog[], call: Call): Promise<AddressedLog[]> {
    const { directory, reader } = this.context;
    const owners = new Map<string, Whose | undefined>();
    for (const { listenerId: id, listenerName } of logs) {
      if (owners.has(id)) continue;
      const lookUp = (attempt: Call): Promise<Whose> => directory.lookUp(id, attempt);
      const known = directory.known(id, listenerName);
      owners.set(id, known ?? (await persist(`look up listener ${id}`, call, lookUp)));
    }
    const addressed: AddressedLog[] = [];
    for (const log of logs) {
      // Unknown only if the batch was given up meanwhile.
      const listener = owners.get(log.listenerId);
      if (typeof listener === 'string') reader.skip(listener, log, call.log);
      else if (listener) addressed.push({ log, listener });
    }
    return addressed;
  }
}
