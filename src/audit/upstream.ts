import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { Queries } from '../blockchain/reads/queries.js';
import { dismantle } from '../blockchain/streams/dismantle.js';
import { HeadProbe } from '../blockchain/streams/head-probe.js';
import type { Listener } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Switchboards } from '../blockchain/streams/switchboard.js';
import { Settings } from '../config/settings.js';
import type { Address } from '../erc1155/values.js';
import { NamespaceStreams } from '../pools/namespace-streams.js';
import { Notes } from '../pools/notes/notes.js';

/** No audit takes this long, so its streams were left by one that was killed. */
const ABANDONED_AFTER_MS = 7 * 86_400_000;

/** What the audit asks of the blockchain connector. It changes nothing but streams of its own. */
@Injectable()
export class Upstream {
  constructor(
    readonly settings: Settings,
    readonly api: StreamApi,
    readonly boards: Switchboards,
    readonly queries: Queries,
    readonly contracts: Contracts,
    private readonly dialects: Dialects,
    private readonly probe: HeadProbe,
    private readonly streams: NamespaceStreams,
    private readonly notes: Notes,
  ) {}

  private get prefix(): string {
    return `${this.settings.topic}|audit|`;
  }

  newStreamName(token: string): string {
    return `${this.prefix}${Date.now()}|${token}`;
  }

  /** Undefined on ethconnect. */
  async head(call: Call): Promise<number | undefined> {
    const { hasStableLogIndexes } = await this.dialects.current(call);
    return hasStableLogIndexes ? this.probe.head(call) : undefined;
  }

  async removeAbandoned(call: Call): Promise<void> {
    for (const stream of await this.api.listStreams(call)) {
      const madeAt =
        stream.name.startsWith(this.prefix) && parseInt(stream.name.slice(this.prefix.length));
      if (!madeAt || Date.now() - madeAt < ABANDONED_AFTER_MS) continue;
      const board = this.boards.create(stream, call.log);
      board.connect();
      await dismantle(stream, this.api, board, call, call.signal).finally(() => board.end());
    }
  }

  /** Whether core is still owed history of the contract, or a listener for it fails `isThere`. */
  async isStillReading(
    namespace: string,
    contract: Address,
    isThere: (listener: Listener) => boolean,
    call: Call,
  ): Promise<boolean> {
    const { roster, notes, live } = await this.streams.find(namespace, call);
    const { debts } = await this.notes.list(notes, call);
    if (debts.some((debt) => debt.contract === contract)) return true;
    const running = live.get(contract) ?? (roster?.suspended ? undefined : roster);
    for (const { id, address } of running ? await this.api.listListeners(running.id, call) : []) {
      const state = address === contract ? await this.api.getListener(id, call) : undefined;
      if (state && !isThere(state)) return true;
    }
    return false;
  }
}
