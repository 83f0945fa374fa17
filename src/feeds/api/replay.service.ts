import { Injectable } from '@nestjs/common';
import type { Call } from '../../blockchain/call.js';
import { lanesOf, memberKeyOf, membersOf } from '../../pools/members.js';
import { newToken, type Debt } from '../../pools/notes/debt.js';
import { poolNotActive } from '../../pools/pools.service.js';
import { InvalidInput } from '../../validation/invalid-input.js';
import { FeedServices } from '../context.js';
import { CHECKPOINT_GAP } from '../position.js';
import type { ReplayPoolRequest } from './feeds.dto.js';

/** Notes that a pool is owed its history again. Whichever replica core is connected to reads it. */
@Injectable()
export class ReplayService {
  constructor(private readonly services: FeedServices) {}

  async replay(request: ReplayPoolRequest, call: Call): Promise<void> {
    const { namespace, poolLocator: pool, poolData, fromBlock, withoutData } = request;
    const { dialects, streams, api, notes, probe } = this.services;
    const { name, hasStableLogIndexes } = await dialects.current(call);
    if (!hasStableLogIndexes) {
      throw new InvalidInput(
        `a replay is not possible on ${name}: event ids would change, and core would count transfers twice`,
      );
    }
    const view = await streams.find(namespace, call);
    const listeners = view.roster ? await api.listListeners(view.roster.id, call) : [];
    const member = membersOf(listeners).get(memberKeyOf({ pool, poolData }));
    if (!member) throw poolNotActive();

    const head = await probe.head(call);
    // evmconnect can be a poll behind a block that the caller has just seen.
    if (fromBlock > head + CHECKPOINT_GAP) {
      throw new InvalidInput(
        `fromBlock must be at most ${head}, not ${fromBlock}: the chain ends there`,
      );
    }
    const from = Number(fromBlock);
    const owed = { reading: 'again', contract: member.contract, member: member.key, from } as const;
    const parts =
      withoutData?.map((bareLog) => ({ lane: 'transfers' as const, bareLog })) ??
      lanesOf(member).map((lane) => ({ lane }));
    const debts = parts.map((part): Debt => ({ ...owed, ...part, token: newToken() }));
    await notes.owe(view, debts, call);
    notes.changed.next(view.names.roster);
    call.log.info({ poolLocator: pool.locator, fromBlock }, 'replaying a pool');
  }
}
