import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Call } from '../../blockchain/call.js';
import type { Listener } from '../../blockchain/streams/records.js';
import type { Address } from '../../erc1155/values.js';
import { POOL_LABELS } from '../../pools/listener-name.js';
import { membersOf, type Member } from '../../pools/members.js';
import { layoutOf, type NamespaceView } from '../../pools/namespace-view.js';
import type { NotedDebt } from '../../pools/notes/notes.js';
import { FeedServices } from '../context.js';
import { DebtBook } from '../debt-book.js';
import { Feeds } from '../feeds.js';
import type { Progress } from '../history/reading.js';
import type { HistoryStatus, PoolStatus } from './feeds.dto.js';

const POOLS_AT_ONCE = 4;

/** What the blockchain connector says of a namespace's pools, and what our feeds can add. */
@Injectable()
export class PoolStatusService {
  constructor(
    private readonly services: FeedServices,
    private readonly feeds: Feeds,
  ) {}

  /** Oldest first. */
  async list(namespace: string, call: Call): Promise<PoolStatus[]> {
    const { streams, api, notes } = this.services;
    const view = await streams.find(namespace, call);
    const listeners = view.roster ? await api.listListeners(view.roster.id, call) : [];
    const debts = new DebtBook();
    debts.update((await notes.list(view.notes, call)).debts, true);
    const live = await this.liveListeners(view, call);
    const feeds = this.feeds.of(view.names.roster);
    const progress = feeds?.progressByDebt();

    const pools = [...membersOf(listeners.reverse()).values()].filter(({ owner }) => owner.pool);
    return pLimit(POOLS_AT_ONCE).map(pools, async (member) => {
      const { contract, owner, listeners } = member;
      const states = view.flag ? [live.get(contract)] : await this.statesOf(member, call);
      const blocks = states.flatMap((state) => state?.block ?? []);
      const histories = [
        ...debts.owedTo(member, 'transfers'),
        ...debts.owedTo(member, 'approvals'),
      ].map((debt) => historyStatus(debt, progress?.get(debt.id)));
      const ids = listeners.map(({ id }) => id);
      return {
        poolLocator: owner.pool?.locator ?? '',
        poolData: owner.poolData,
        layout: layoutOf(view),
        block: blocks.length > 0 ? String(Math.min(...blocks)) : undefined,
        catchingUp: states.some((state) => state?.catchingUp) || histories.some(isUnread),
        stalled:
          feeds?.isStalled(contract, ids) === true ||
          histories.some(({ state }) => state === 'stalled'),
        histories,
        missing: POOL_LABELS.filter((label) => !listeners.some((one) => one.label === label)),
      };
    });
  }

  private statesOf({ listeners }: Member, call: Call): Promise<(Listener | undefined)[]> {
    return Promise.all(listeners.map(({ id }) => this.services.api.getListener(id, call)));
  }

  private async liveListeners(
    { live }: NamespaceView,
    call: Call,
  ): Promise<Map<Address, Listener | undefined>> {
    const { api } = this.services;
    const found = await pLimit(POOLS_AT_ONCE).map(live, async ([contract, stream]) => {
      const [listener] = await api.listListeners(stream.id, call, 1);
      return [contract, listener && (await api.getListener(listener.id, call))] as const;
    });
    return new Map(found);
  }
}

function historyStatus({ lane, reading, from }: NotedDebt, progress?: Progress): HistoryStatus {
  const block = String(Math.max(from, progress?.block ?? 0));
  return { events: lane, reading, state: progress?.state ?? 'waiting', block };
}

function isUnread({ reading, state }: HistoryStatus): boolean {
  return reading === 'first' && state !== 'finishing';
}
