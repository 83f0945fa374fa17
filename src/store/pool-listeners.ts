import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import type { Listener, Stream } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import {
  CREATE,
  CREATION_LABELS,
  EVENTS,
  POOL_LABELS,
  type Label,
} from '../erc1155/contract-abi.js';
import { address, ZERO_ADDRESS, type Block } from '../erc1155/values.js';
import { messageOf } from '../validation/invalid-input.js';
import {
  formatListenerName,
  formatNameOnStream,
  parseListenerName,
  type ListenerIdentity,
} from './listener-name.js';
import type { Namespace } from './namespace-view.js';
import { baseOf, subscriptionOf, type Subscription } from './subscriptions.js';

/** On Postgres, evmconnect takes a name only once. The words between are in the database's language. */
const NAME_TAKEN = /FF00177.*\blisteners_name\b/;

export type Whose = ListenerIdentity | 'foreign' | 'deleted';

/** A pool's five listeners, or a base's two, or as many of them as there are. */
export interface ListenerSet extends Subscription {
  standing: 'activated';
  /** Of the newest. */
  createdAt: number;
  listeners: (Listener & { label: Label })[];
}

type MayHaveListeners = Subscription & Partial<Pick<ListenerSet, 'listeners'>>;

/** None for a pool that has a record instead. */
export function missingLabels({ owner, listeners }: MayHaveListeners): Label[] {
  const wanted = owner.pool ? POOL_LABELS : CREATION_LABELS;
  return wanted.filter((label) => listeners?.every((one) => one.label !== label));
}

/** Pools as listeners of the main stream: how ethconnect reads them, and what a hand-back writes. */
@Injectable()
export class PoolListeners {
  private readonly owners = new LRUCache<string, Whose>({ max: 50_000 });

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly contracts: Contracts,
  ) {}

  /** By key, oldest first. */
  async list(main: Stream | undefined, call: Call): Promise<Map<string, ListenerSet>> {
    const sets = new Map<string, ListenerSet>();
    for (const listener of main ? (await this.api.listListeners(main.id, call)).reverse() : []) {
      const identity = parseListenerName(listener.name);
      if (!identity) continue;
      const { pool, poolData, label } = identity;
      const named = listener.address ?? address.parse(identity.address) ?? pool?.address;
      const contract = named ?? (await this.contracts.defaultAddress(call)) ?? ZERO_ADDRESS;
      const subscription = pool
        ? subscriptionOf(contract, { pool, poolData })
        : baseOf(contract, identity.address);
      const listeners = [...(sets.get(subscription.key)?.listeners ?? []), { ...listener, label }];
      const { createdAt = 0 } = listener;
      sets.set(subscription.key, { ...subscription, standing: 'activated', createdAt, listeners });
    }
    return sets;
  }

  /** ethconnect's events do not name their listener. */
  async ownerOf(id: string, call: Call): Promise<Whose> {
    const known = this.owners.get(id);
    if (known) return known;
    const listener = await this.api.getListener(id, call);
    if (!listener) return 'deleted';
    const whose = parseListenerName(listener.name) ?? 'foreign';
    this.owners.set(id, whose);
    return whose;
  }

  /** Makes those that `set` lacks. */
  async complete(
    view: Namespace,
    set: MayHaveListeners,
    fromBlockOf: (label: Label) => Block | number,
    call: Call,
  ): Promise<void> {
    // All settled, so that none is still being made when they are next listed.
    const results = await Promise.allSettled(
      missingLabels(set).map((label) => this.create(view, set, label, fromBlockOf(label), call)),
    );
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  /** Another replica may have made the same ones meanwhile. Both keep the same of each pair. */
  async removeTwins(main: Stream, key: string, call: Call): Promise<void> {
    const listeners = (await this.list(main, call)).get(key)?.listeners ?? [];
    const twins = listeners.filter(({ id, label }) =>
      listeners.some((other) => other.label === label && other.id < id),
    );
    await this.remove(twins, call);
  }

  async remove(listeners: Pick<Listener, 'id'>[], call: Call): Promise<void> {
    for (const { id } of listeners) {
      await this.api.deleteListener(id, call);
      this.owners.set(id, 'deleted');
    }
  }

  /** Under its usual name if that is free, since firefly-tokens-erc1155 looks for no other. */
  private async create(
    { main, namespace, records }: Namespace,
    { contract, spelling = contract, owner: { pool, poolData } }: Subscription,
    label: Label,
    fromBlock: Block | number,
    call: Call,
  ): Promise<void> {
    const { earliestBlock, methods } = this.settings;
    const identity = pool
      ? { address: pool.spelling.address ?? contract, pool, label, poolData }
      : // After a hand-back, firefly-tokens-erc1155 would miss a base with the namespace in its name.
        { address: spelling, label, poolData: records ? undefined : namespace };
    const spec = {
      name: formatListenerName(identity),
      address: contract,
      events: [EVENTS[label]],
      methods: CREATION_LABELS.includes(label) ? [CREATE] : methods.withData,
      fromBlock: fromBlock !== 'latest' && fromBlock < earliestBlock ? earliestBlock : fromBlock,
    };
    try {
      await this.api.createListener(main.id, spec, call);
    } catch (error) {
      if (!NAME_TAKEN.test(messageOf(error))) throw error;
      const name = formatNameOnStream(identity, main.name);
      await this.api.createListener(main.id, { ...spec, name }, call);
    }
  }
}
