import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { withoutRetries, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { namespaceOf, SUCCESS } from '../blockchain/transactions/receipt.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import type { Namespace } from '../store/namespace-view.js';
import { Deliveries } from './deliveries.js';
import { outcomeOf } from './outcome.js';
import { explainUnknown, parsePastedId } from './pasted-id.js';
import { PoolDelivery, Trace, TracedTransfer } from './trace.schema.js';
import { TransactionSearch, type Findings } from './transaction-search.js';
import { transfersIn, type ChainTransfer } from './transfers-in.js';

const MOST_TRANSFERS = 1000;

/** Says how far a transaction has got, from the request to core's ack of each transfer. */
@Injectable()
export class TraceService {
  constructor(
    private readonly dialects: Dialects,
    private readonly streams: NamespaceStreams,
    private readonly search: TransactionSearch,
    private readonly deliveries: Deliveries,
  ) {}

  /** @param asked the namespace to look in first */
  async trace(id: string, asked: string | undefined, request: Call): Promise<Trace> {
    // Someone waits, who would rather hear of an outage at once.
    const call = withoutRetries(request);
    await this.dialects.probe(call);
    const pasted = parsePastedId(id);
    const { text, uuid } = pasted;
    const all = await this.streams.findAll(call);
    // A request id can have a colon without naming a namespace.
    const named = all.find(({ namespace }) => namespace === namespaceOf(text));
    const first = all.filter(({ namespace }) => namespace === (named?.namespace ?? asked));
    const others = all.filter((view) => !first.includes(view));
    const spellings = [named ? text.slice(text.indexOf(':') + 1) : text, ...(uuid ? [uuid] : [])];
    const prefixes = [...first, ...(named ? [] : others)].map(({ namespace }) => `${namespace}:`);
    const requestIds = [...prefixes, ''].flatMap((prefix) => spellings.map((one) => prefix + one));
    const isHash = pasted.hash !== undefined && text.toLowerCase().endsWith(pasted.hash);
    const candidates = isHash ? [] : [...new Set([text, ...requestIds])];
    const found = await this.search.find(pasted, candidates, call);
    if (!found) return { id, state: 'unknown', ...explainUnknown(pasted), transfers: [] };

    const { transactionHash, record, onChain, nodeFault } = found;
    const { state, summary, next } = outcomeOf(found, Date.now());
    const transfers = onChain?.logs.flatMap(transfersIn) ?? [];
    const more = transfers.splice(MOST_TRANSFERS);
    const isEmpty = state === 'mined' && onChain && transfers.length === 0;
    return {
      id,
      state,
      summary: isEmpty ? `${summary} It has moved no ERC-1155 token.` : summary,
      next,
      notAsked:
        nodeFault &&
        `The blockchain connector's node could not be asked for its block and transfers: ${nodeFault}.`,
      operation: record?.headers.requestId,
      transactionHash,
      block: onChain?.block,
      transfers: await this.follow(transfers, [first, others], found, call),
      moreTransfers: more.length || undefined,
    };
  }

  /** @param groups of namespaces. A transfer gets the pools of the first group that has any for it. */
  private async follow(
    transfers: ChainTransfer[],
    groups: Namespace[][],
    { record }: Findings,
    call: Call,
  ): Promise<TracedTransfer[]> {
    if (transfers.length === 0) return [];
    // evmconnect gives a transaction its outcome once that has its confirmations.
    const isConfirmed = record && record.headers.type === SUCCESS;
    let poolsOf = transfers.map((): PoolDelivery[] => []);
    for (const views of groups) {
      if (poolsOf.every(({ length }) => length > 0)) break;
      const answers = await pLimit(1).map(views, (view) =>
        this.deliveries.in(view, transfers, isConfirmed, call),
      );
      poolsOf = poolsOf.map((pools, at) =>
        pools.length > 0 ? pools : answers.flatMap((one) => one[at] ?? []),
      );
    }
    return transfers.map(({ log, tokenId, ...fields }, position) => {
      const pools = poolsOf[position] ?? [];
      const inNoPool = {
        summary: 'No active pool of any namespace has this id of this contract.',
        next: `Create a pool over it, with a config.blockNumber of ${log.info.blockNumber} or less. If core has one already, restart core, which activates it again.`,
      };
      return { ...fields, tokenId: String(tokenId), pools, ...(pools.length === 0 && inNoPool) };
    });
  }
}
