import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { namespaceOf, SUCCESS } from '../blockchain/transactions/receipt.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import type { Namespace } from '../store/namespace-view.js';
import { Deliveries } from './deliveries.js';
import { outcomeOf } from './outcome.js';
import type { PoolDelivery, Trace, TracedTransfer } from './trace.dto.js';
import { TransactionSearch, type Found } from './transaction-search.js';
import { transfersIn, type ChainTransfer } from './transfers-in.js';

const HASH = /^(?:[^:]+:)?(0x[\da-f]{64})$/i;
const MOST_TRANSFERS = 1000;

/** Says how far a transaction has got, from the request to core's ack of each transfer. */
@Injectable()
export class TraceService {
  constructor(
    private readonly streams: NamespaceStreams,
    private readonly search: TransactionSearch,
    private readonly deliveries: Deliveries,
  ) {}

  async trace(id: string, asked: string | undefined, call: Call): Promise<Trace> {
    const all = await this.streams.findAll(call);
    // A request id can have a colon without naming a namespace.
    const named = all.find(({ namespace }) => namespace === namespaceOf(id));
    const only = named?.namespace ?? asked;
    const views = all.filter(({ namespace }) => (only ?? namespace) === namespace);
    const others = named
      ? [id.slice(id.indexOf(':') + 1)]
      : views.map(({ namespace }) => `${namespace}:${id}`);
    const hash = HASH.exec(id)?.[1]?.toLowerCase();
    const found = await (hash
      ? this.search.byHash(hash, call)
      : this.search.byRequestId([id, ...others], call));

    const { transactionHash, record, onChain } = found;
    const { state, summary, next } = outcomeOf(found, Date.now());
    const transfers = onChain?.logs.flatMap(transfersIn) ?? [];
    const isEmpty = state === 'mined' && onChain && transfers.length === 0;
    return {
      id,
      state,
      summary: isEmpty ? `${summary} It has moved no ERC-1155 token.` : summary,
      next,
      operation: record?.headers.requestId,
      transactionHash,
      block: onChain?.block,
      transfers: await this.follow(transfers.slice(0, MOST_TRANSFERS), views, found, call),
      moreTransfers:
        transfers.length > MOST_TRANSFERS ? transfers.length - MOST_TRANSFERS : undefined,
    };
  }

  private async follow(
    transfers: ChainTransfer[],
    views: Namespace[],
    { record }: Found,
    call: Call,
  ): Promise<TracedTransfer[]> {
    if (transfers.length === 0) return [];
    // evmconnect gives a transaction its outcome once that has its confirmations.
    const isConfirmed = record && record.headers.type === SUCCESS;
    const byNamespace: PoolDelivery[][][] = [];
    for (const view of views)
      byNamespace.push(await this.deliveries.in(view, transfers, isConfirmed, call));
    const where = views.length === 1 ? ` of the namespace ${views[0]?.namespace}` : '';
    return transfers.map(({ log, tokenId, ...fields }, position) => {
      const pools = byNamespace.flatMap((answers) => answers[position] ?? []);
      const inNoPool = {
        summary: `No active pool${where} has this id of this contract.`,
        next: `Create a pool over it, with a config.blockNumber of ${log.info.blockNumber} or less. If core has one already, restart core, which activates it again.`,
      };
      return { ...fields, tokenId: String(tokenId), pools, ...(pools.length === 0 && inNoPool) };
    });
  }
}
