import { backgroundCall, type Call } from '../../blockchain/call.js';
import { persist } from '../../blockchain/retry.js';
import type { Batch, Inbox } from '../../blockchain/streams/inbox.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Listener, Stream } from '../../blockchain/streams/records.js';
import type { Address } from '../../erc1155/values.js';
import type { Label } from '../../pools/listener-name.js';
import type { Member } from '../../pools/members.js';
import { laneOf, newToken } from '../../pools/notes/debt.js';
import type { Context } from '../context.js';
import type { Route, Terms } from '../courier.js';
import type { Handoff, Lead } from '../lead.js';
import { BEGINNING, blockOf, later, positionOf, startOf, type Position } from '../position.js';
import { Scan } from '../scan.js';

/** @param freshFrom core has no approval from this block on, or has all before the last it has */
export function liveListenerName(freshFrom: number): string {
  return `live|${newToken()}|${freshFrom}`;
}

/** Reads all new logs of one contract, in chain order, for all of its members. */
export class LiveFeed implements Lead, Route {
  readonly scan: Scan;
  readonly inbox: Inbox;
  readonly freshFrom: number;
  acked: Position = BEGINNING;
  deferred?: Lead['deferred'];
  private nextHandoff?: Handoff;

  constructor(
    readonly contract: Address,
    public stream: Stream,
    listener: Listener,
    private readonly context: Context,
  ) {
    this.freshFrom = Number(listener.name.split('|')[2]) || 0;
    this.scan = new Scan(listener, context);
    this.inbox = context.board.open(stream, (batch) => void this.carry(batch));
  }

  get passed(): Position {
    return later(this.acked, startOf(this.freshFrom));
  }

  get silentMs(): number {
    return this.inbox.silentMs;
  }

  handoff(): Handoff {
    return (this.nextHandoff ??= {});
  }

  async isBehind(head: number, _: Member[], call: Call): Promise<boolean> {
    if (!this.scan.hasReached(head)) await this.scan.read(call);
    return !this.scan.hasReached(head);
  }

  onPick(log: ListenerLog): void {
    if (this.nextHandoff) this.nextHandoff.position = positionOf(log);
    this.nextHandoff = undefined;
  }

  termsFor(member: Member, log: ListenerLog, label: Label): Terms | undefined {
    const { courier, roster } = this.context;
    if (courier.tokensOf(member, log)) return undefined;
    const pays = roster.debts.owedTo(member, laneOf(label, member.owner.pool !== undefined));
    if (label !== 'ApprovalForAll') {
      return blockOf(log) >= (member.start ?? 0) ? { pays } : undefined;
    }
    if (!roster.debts.awaitsOldApprovals(member)) {
      return { pays, onlyIfCurrent: blockOf(log) < this.freshFrom };
    }
    const position = later(positionOf(log), this.deferred?.position ?? BEGINNING);
    this.deferred = { position, at: performance.now() };
    return undefined;
  }

  onAcked(log: ListenerLog): void {
    this.acked = later(this.acked, positionOf(log));
  }

  private async carry(batch: Batch): Promise<void> {
    const { reader, roster, courier, log } = this.context;
    const logs = reader.logsIn(batch, log);
    // Another replica may have activated a pool, and even finished its history.
    await persist('list the pools', backgroundCall(log, batch.signal), (call) =>
      roster.refresh(batch.arrivedAt, call),
    );
    if (await courier.carry(logs, this, batch.signal)) batch.ack();
  }
}
