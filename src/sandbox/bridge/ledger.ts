import { randomUUID } from 'node:crypto';
import { Interface, isError, type JsonFragment, type JsonRpcProvider } from 'ethers';
import pLimit from 'p-limit';
import { messageOf } from '../../validation/invalid-input.js';
import { isObject, type JsonObject } from '../../validation/json.js';
import { receiptOf } from '../artifact.js';
import { byName } from './abi-values.js';
import { Refusal } from './refusal.js';

export interface Message {
  headers: { type: string; id?: string };
  from?: string;
  to: string;
  method: JsonFragment;
  params: unknown[];
  gas?: string;
  blockNumber?: string;
  transactionHash?: string;
  includeLogs?: boolean;
}

export interface Transaction {
  id: string;
  from?: string;
  to: string;
  gas: string;
  transactionData: string;
  created: string;
  updated: string;
  status: 'Pending' | 'Succeeded' | 'Failed';
  transactionHash?: string;
  errorMessage?: string;
  receipt?: { protocolId: string; extraInfo: { errorMessage: string | null } };
}

type Encoded = Pick<Message, 'from' | 'to'> & { data: string; gasLimit?: bigint };

const NO_REASON = 'FF23054: Error return value unavailable';

/** evmconnect's queries and transactions, on a node that signs for its accounts. */
export class Ledger {
  readonly transactions = new Map<string, Transaction>();
  /** The node picks each nonce, and would pick the same one for two sends at once. */
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly provider: JsonRpcProvider,
    private readonly onOutcome: (transaction: Transaction) => void,
  ) {}

  async query(message: Message): Promise<JsonObject> {
    const [abi, call] = [new Interface([message.method]), encode(message)];
    const { gas: gasLimit, blockNumber: blockTag } = message;
    const result = await this.provider.call({ ...call, gasLimit, blockTag }).catch(refuseRevert);
    if (result === '0x') throw new Refusal(404, 'FF00164: No result found');
    const method = abi.getFunction(call.data.slice(0, 10));
    try {
      return method ? byName(method.outputs, abi.decodeFunctionResult(method, result)) : {};
    } catch (error) {
      throw new Refusal(500, `FF23023: Failed to decode the result: ${messageOf(error)}`);
    }
  }

  async send(message: Message): Promise<Transaction> {
    const id = message.headers.id || randomUUID();
    this.refuseRepeat(id);
    const call = encode(message);
    const refuse = (error: unknown): never => refuseRevert(error, true);
    const gasLimit = message.gas
      ? BigInt(message.gas)
      : ((await this.provider.estimateGas(call).catch(refuse)) * 3n) / 2n;
    this.refuseRepeat(id);

    const created = new Date().toISOString();
    const { from, to, data: transactionData } = call;
    const sent = { from, to, gas: String(gasLimit), transactionData };
    const transaction: Transaction = { id, ...sent, created, updated: created, status: 'Pending' };
    this.transactions.set(id, transaction);
    // As on evmconnect, one that the node refuses stays pending, with the reason.
    this.inTurn(() => this.mine(transaction, { ...call, gasLimit })).catch((error: unknown) => {
      transaction.errorMessage = messageOf(error);
    });
    return transaction;
  }

  async receiptOf({ transactionHash: hash }: Message): Promise<JsonObject> {
    const receipt: unknown = await this.provider.send('eth_getTransactionReceipt', [hash]);
    if (!isObject(receipt)) throw new Refusal(500, 'FF23012: Receipt not available');
    const success = Number(receipt.status) === 1;
    const extraInfo = { errorMessage: success ? null : NO_REASON };
    const { blockNumber, blockHash, logs } = receipt;
    return { blockNumber: String(Number(blockNumber)), blockHash, success, extraInfo, logs };
  }

  /** Resolves once all that were accepted have been mined. */
  settled(): Promise<void> {
    return this.inTurn(() => undefined);
  }

  private refuseRepeat(id: string): void {
    if (this.transactions.has(id)) throw new Refusal(409, `FF21065: ID '${id}' is not unique`);
  }

  private async mine(transaction: Transaction, call: Encoded): Promise<void> {
    const request = this.provider.getRpcTransaction(call);
    const hash = String(await this.provider.send('eth_sendTransaction', [request]));
    const receipt = await receiptOf(this.provider, hash);

    const succeeded = receipt.status === 1;
    const [block, index] = [String(receipt.blockNumber), String(receipt.index)];
    transaction.status = succeeded ? 'Succeeded' : 'Failed';
    transaction.updated = new Date().toISOString();
    transaction.transactionHash = hash;
    transaction.receipt = {
      protocolId: `${block.padStart(12, '0')}/${index.padStart(6, '0')}`,
      extraInfo: { errorMessage: succeeded ? null : NO_REASON },
    };
    this.onOutcome(transaction);
  }
}

function encode({ from, to, method, params }: Message): Encoded {
  if (from !== undefined && !/^0x[\da-f]{40}$/i.test(from))
    throw new Refusal(500, `FF23019: Invalid 'from' address '${from}'`, true);
  try {
    const data = new Interface([method]).encodeFunctionData(String(method.name), params);
    return { from, to, data };
  } catch (error) {
    throw new Refusal(500, `FF22034: ${messageOf(error)}`, true);
  }
}

/** The connector decodes the raw error itself. */
function refuseRevert(error: unknown, submissionRejected?: true): never {
  if (!isError(error, 'CALL_EXCEPTION')) throw error;
  const text = (error.data ?? '0x') === '0x' ? 'execution reverted' : error.data;
  throw new Refusal(500, `FF23021: EVM reverted: ${text}`, submissionRejected);
}
