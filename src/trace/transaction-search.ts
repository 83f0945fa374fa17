import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { FailureReasons } from '../blockchain/transactions/failure-reasons.js';
import {
  FAILURE,
  PENDING,
  type ChainReceipt,
  type Pending,
  type Receipt,
} from '../blockchain/transactions/receipt.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import { TRANSFER_LABELS } from '../erc1155/contract-abi.js';
import { logsAmong, topicsOf } from '../events/readers/node/decode.js';
import type { RawLog } from '../node/answers.js';
import { Nodes } from '../node/nodes.js';
import { LostOutcomes } from '../receipts/lost-outcomes.js';

/** With only the logs of transfers. */
type OnChain = Omit<ChainReceipt, 'logs'> & { logs: RawLog[] };

/** What the blockchain connector and its node know of a transaction. */
export interface Found {
  transactionHash?: string;
  /** The blockchain connector's record, if it has sent the transaction. */
  record?: Receipt;
  /** Only while it is among those that the blockchain connector works on. */
  pending?: Pending;
  onChain?: OnChain;
  /** Why it has failed, or could not be sent. */
  reason?: string;
}

const NAMESPACES_AT_ONCE = 8;

@Injectable()
export class TransactionSearch {
  constructor(
    private readonly settings: Settings,
    private readonly transactions: Transactions,
    private readonly queries: Queries,
    private readonly reasons: FailureReasons,
    private readonly lost: LostOutcomes,
    private readonly nodes: Nodes,
  ) {}

  /** @param candidates the request ids that it may have, the likeliest first */
  async byRequestId(candidates: string[], call: Call): Promise<Found> {
    const records = await pLimit(NAMESPACES_AT_ONCE).map(candidates, (id) =>
      this.transactions.receipt(id, call),
    );
    const stored = records.find(Boolean);
    const isPending = stored?.headers.type === PENDING;
    const record = (isPending ? this.lost.of(stored.headers.requestId) : undefined) ?? stored;
    const { transactionHash } = record ?? {};
    const onChain = transactionHash ? await this.onChain(transactionHash, call) : undefined;
    return this.complete({ transactionHash, record, onChain }, call);
  }

  /** The blockchain connector cannot search by hash, so only a recent record is found. */
  async byHash(transactionHash: string, call: Call): Promise<Found> {
    const { transactions, settings } = this;
    const matches = (one: { transactionHash?: string }): boolean =>
      one.transactionHash?.toLowerCase() === transactionHash;
    // In this order, so that one which ends meanwhile is in the second list.
    const pending = (await transactions.oldestPending(call)).find(matches);
    const recent = pending ? [] : await transactions.recent(settings.receiptWindow.count, call);
    const id =
      pending?.requestId ??
      recent.find(({ receipt }) => matches(receipt))?.receipt.headers.requestId;
    const record = id ? await transactions.receipt(id, call) : undefined;
    const onChain = await this.onChain(transactionHash, call);
    return this.complete({ transactionHash, record, onChain }, call);
  }

  /** With RPC_URL its logs are numbered as core has them, which a receipt's may not be. */
  private async onChain(hash: string, call: Call): Promise<OnChain | undefined> {
    const found = await this.queries.onChain(hash, call);
    const receipt = found && { ...found, logs: logsAmong(found.logs, TRANSFER_LABELS) };
    if (!receipt?.logs.length || !this.settings.rpc) return receipt;

    const contracts = [...new Set(receipt.logs.map(({ address }) => address))];
    const filter = {
      contracts,
      topics: topicsOf(TRANSFER_LABELS),
      from: receipt.block,
      to: receipt.block,
    };
    const ofBlock = await this.nodes
      .useOnce(async ({ api }) => (await api.logs(filter, 'live')).logs)
      .catch(() => []);
    const logs = ofBlock.filter(({ transactionHash }) => transactionHash === hash);
    return logs.length === receipt.logs.length ? { ...receipt, logs } : receipt;
  }

  private async complete(found: Found, call: Call): Promise<Found> {
    const { record, onChain } = found;
    if (!record) return found;
    const { type, requestId } = record.headers;
    // Its record says so only once it has its confirmations.
    const failure = onChain?.failure && {
      headers: { type: FAILURE, requestId },
      errorMessage: onChain.failure,
    };
    const waiting = type === PENDING ? await this.transactions.oldestPending(call) : [];
    return {
      ...found,
      reason: (await this.reasons.explain(failure || record, call)).errorMessage,
      pending: waiting.find((one) => one.requestId === requestId),
    };
  }
}
