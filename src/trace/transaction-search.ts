import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { FailureReasons } from '../blockchain/transactions/failure-reasons.js';
import {
  PENDING,
  receiptFor,
  type ChainReceipt,
  type Pending,
} from '../blockchain/transactions/receipt.js';
import { Receipt } from '../blockchain/transactions/receipt.schema.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import { TRANSFER_LABELS } from '../erc1155/contract-abi.js';
import { readAsCoreWould } from '../erc1155/core-data.js';
import { logsAmong, topicsOf } from '../events/readers/node/decode.js';
import type { RawLog } from '../node/answers.js';
import { Nodes, ONCE } from '../node/nodes.js';
import { within } from '../plumbing/waiting.js';
import { LostOutcomes } from '../receipts/lost-outcomes.js';
import { AckedEvents, type Acked } from '../relay/acked-events.js';
import { messageOf } from '../validation/invalid-input.js';
import type { PastedId } from './pasted-id.js';

/** With only the logs of transfers. */
type OnChain = Omit<ChainReceipt, 'logs'> & { logs: RawLog[] };

/** What the blockchain connector and its node know of a transaction. */
export interface Findings {
  transactionHash?: string;
  /** The blockchain connector's record, if it has sent the transaction. */
  record?: Receipt;
  /** Only while it is among those that the blockchain connector works on. */
  pending?: Pending;
  onChain?: OnChain;
  /** Why it has failed, or could not be sent. */
  reason?: string;
  /** Why the node could not be asked. */
  nodeFault?: string;
  /** How many of its events this process remembers core's ack of. */
  ackedEvents?: number;
}

const NAMESPACES_AT_ONCE = 8;
/** Someone waits for the answer, and can do with less. */
export const NODE_DEADLINE_MS = 3000;

@Injectable()
export class TransactionSearch {
  constructor(
    private readonly settings: Settings,
    private readonly transactions: Transactions,
    private readonly queries: Queries,
    private readonly reasons: FailureReasons,
    private readonly lost: LostOutcomes,
    private readonly nodes: Nodes,
    private readonly acked: AckedEvents,
  ) {}

  /** @param requestIds those that it may stand for, the likeliest first */
  async find(id: PastedId, requestIds: string[], call: Call): Promise<Findings | undefined> {
    const found = await this.byRequestId(requestIds, call);
    const hash = found ? undefined : (id.hash ?? (await this.hashOf(id)));
    return hash ? this.byHash(hash, call) : found;
  }

  /** By core's ids, which only the events that it has lately acked have, or the node. */
  private async hashOf({ logId, uuid }: PastedId): Promise<string | undefined> {
    const isIt = ({ transferId, data = '' }: Acked): boolean | undefined =>
      logId ? transferId?.startsWith(logId) : !!uuid && readAsCoreWould(data).tx === uuid;
    // Anyone can copy a `tx` from the chain.
    const acked = this.acked.all.filter(isIt);
    const [hash, ...others] = new Set(acked.map((one) => one.transactionHash));
    if (hash || !logId) return others.length === 0 ? hash : undefined;
    const [block = 0, ...indexes] = logId.split('/').map(Number);
    const logs = await this.transfersIn(block);
    return logs.find((log) => String([log.transactionIndex, log.logIndex]) === String(indexes))
      ?.transactionHash;
  }

  private async byRequestId(candidates: string[], call: Call): Promise<Findings | undefined> {
    const limit = pLimit(NAMESPACES_AT_ONCE);
    const records = await limit.map(candidates, (id) => this.transactions.receipt(id, call));
    const stored = records.find(Boolean);
    const isPending = stored?.headers.type === PENDING;
    const record = (isPending ? this.lost.of(stored.headers.requestId) : undefined) ?? stored;
    return record && this.complete({ transactionHash: record.transactionHash, record }, call);
  }

  /** The blockchain connector cannot search by hash, so only a recent record is found. */
  private async byHash(transactionHash: string, call: Call): Promise<Findings> {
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
    return this.complete({ transactionHash, record }, call);
  }

  /** With RPC_URL its logs are numbered as core has them, which a receipt's may not be. */
  private async onChain(hash: string, call: Call): Promise<OnChain | undefined> {
    const found = await within(NODE_DEADLINE_MS, this.queries.onChain(hash, call));
    const receipt = found && { ...found, logs: logsAmong(found.logs, TRANSFER_LABELS) };
    if (!receipt?.logs.length) return receipt;
    const contracts = [...new Set(receipt.logs.map(({ address }) => address))];
    const inBlock = await this.transfersIn(receipt.block, contracts);
    const logs = inBlock.filter(({ transactionHash }) => transactionHash === hash);
    return logs.length === receipt.logs.length ? { ...receipt, logs } : receipt;
  }

  /** None without a node that answers. */
  private async transfersIn(block: number, contracts?: string[]): Promise<RawLog[]> {
    if (!this.settings.rpc) return [];
    const filter = { contracts, topics: topicsOf(TRANSFER_LABELS), from: block, to: block };
    const asked = this.nodes.use(async ({ api }) => (await api.logs(filter, 'live')).logs, ONCE);
    return within(NODE_DEADLINE_MS, asked).catch(() => []);
  }

  private async complete(known: Findings, call: Call): Promise<Findings> {
    const { transactionHash: hash, record } = known;
    const ackedEvents = this.acked.all.filter((one) => one.transactionHash === hash).length;
    const found = { ...known, ackedEvents };
    try {
      found.onChain = hash ? await this.onChain(hash, call) : undefined;
    } catch (error) {
      found.nodeFault = messageOf(error);
    }
    if (!record) return found;
    const [{ type, requestId }, failure] = [record.headers, found.onChain?.failure];
    // Its record says so only once it has its confirmations.
    const latest = failure ? receiptFor(requestId, hash, failure) : record;
    const explained = within(NODE_DEADLINE_MS, this.reasons.explain(latest, call));
    const { errorMessage: reason } = await explained.catch(() => record);
    const waiting = type === PENDING ? await this.transactions.oldestPending(call) : [];
    return { ...found, reason, pending: waiting.find((one) => one.requestId === requestId) };
  }
}
