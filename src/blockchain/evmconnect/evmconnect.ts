import type { AbiEntry } from '../../erc1155/abi.js';
import { address, ZERO_ADDRESS } from '../../erc1155/values.js';
import { isList, textAt, valueAt, type JsonObject } from '../../validation/json.js';
import type { Call } from '../call.js';
import type { Dialect, SendMessage, StreamConfig } from '../dialect.js';
import { AlreadyAccepted, FailedUnsent, Rejected, UnexpectedAnswer } from '../errors.js';
import { evmRefusal } from '../evm-refusal.js';
import {
  FAILURE,
  parseReceipt,
  PENDING,
  SUCCESS,
  type ChainReceipt,
  type MinedCall,
  type Pending,
  type Receipt,
  type Recorded,
} from '../transactions/receipt.js';
import {
  errorText,
  expecting,
  expectingList,
  expectSuccess,
  unlessNotFound,
  type Answer,
} from '../transport/answer.js';
import { pathSegment, type Request, type UpstreamHttp } from '../transport/upstream-http.js';

const MS_PER_UNIT: Record<string, number> = { h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

const LACKS_FUNDS = /insufficient (funds|balance)|up-?front.cost|enough funds|out ?of ?fund/i;
const NO_RECEIPT = /^FF23012/;

/** Within `retryTimeout`, evmconnect doubles its wait up to this. */
const LONGEST_QUICK_RETRY_MS = 30_000;
/** How many transactions it works on at once, by default. */
const IN_FLIGHT = 100;
/** Each transaction comes with its whole input. */
const PAGE = 200;

export class Evmconnect implements Dialect {
  readonly name = 'evmconnect';

  /** It stores the hash as soon as the node has taken the transaction. */
  readonly hashDelayMs = 5000;

  constructor(private readonly http: UpstreamHttp) {}

  streamFields(topic: string): JsonObject {
    return {
      websocket: { topic, distributionMode: 'load_balance' },
      retryTimeout: '0s',
      // Each disconnect fails the next two attempts, so this is paid twice after a reconnect.
      blockedRetryDelay: '100ms',
    };
  }

  readStreamConfig(stream: JsonObject): StreamConfig {
    const quickRetryMs = Math.min(durationMs(stream.retryTimeout), LONGEST_QUICK_RETRY_MS);
    return {
      batchSize: Number(stream.batchSize),
      batchTimeoutMs: durationMs(stream.batchTimeout),
      redeliveryDelayMs: Math.max(durationMs(stream.blockedRetryDelay), quickRetryMs),
    };
  }

  listenersPath(streamId: string, limit?: number): string {
    return `/eventstreams/${pathSegment(streamId)}/listeners${limit ? `?limit=${limit}` : ''}`;
  }

  /** evmconnect refuses an id that it has seen, so a retry cannot double the transaction. */
  send(message: SendMessage, call: Call): Promise<void> {
    // Without `errors`, a revert comes back raw. Up to 1.4.2 evmconnect would drop each 0x from it.
    const request: Request = { operation: 'send', method: 'POST', path: '/', body: message };
    return this.http.retrying(request, call, async (mayBeDone) => {
      const answer = await this.http.exchange(request, call);
      if (answer.status === 409) {
        if (mayBeDone) return;
        throw new AlreadyAccepted(message.headers.id);
      }
      const reason = whyRejected(answer);
      if (reason !== undefined) throw new Rejected(reason);
      if (!mayBeDone && isNodesRefusal(answer))
        throw new FailedUnsent(answer.status, errorText(answer));
      expectSuccess(answer);
    });
  }

  receipt(requestId: string, call: Call): Promise<Receipt | undefined> {
    return this.storedReceipt(requestId, call);
  }

  storedReceipt(requestId: string, call: Call): Promise<Receipt | undefined> {
    return this.readTransaction(requestId, toReceipt, call);
  }

  async *recordPages(call: Call): AsyncGenerator<Recorded[]> {
    const read = expectingList((transaction) => transaction);
    for (let cursor = ''; ;) {
      const path = `/transactions?limit=${PAGE}${cursor}`;
      const page = await this.http.ask(
        { operation: 'listReceipts', method: 'GET', path },
        call,
        read,
      );
      yield page.flatMap((transaction) => toRecorded(transaction) ?? []);
      if (page.length < PAGE) return;
      // LevelDB and Postgres each ignore the other's cursor.
      const [after = '', sequence = ''] = ['id', 'sequenceId'].map((key) =>
        textAt(page.at(-1), key),
      );
      const next = `&${new URLSearchParams({ after, sequence: `<${sequence}` }).toString()}`;
      if (next === cursor) throw new UnexpectedAnswer(200, 'the same page of transactions again');
      cursor = next;
    }
  }

  /** The first transactions without an outcome, which are the ones that it is trying to send. */
  async oldestPending(call: Call): Promise<Pending[]> {
    // LevelDB and Postgres each ignore the other's filter and order.
    const path = `/transactions?pending=true&direction=asc&status=Pending&sort=sequence&limit=${IN_FLIGHT}`;
    const request: Request = { operation: 'listPending', method: 'GET', path };
    return this.http.ask(request, call, expectingList(toPending));
  }

  /** Makes it stop trying to send one of those. Its id and its nonce stay taken. */
  suspend(requestId: string, call: Call): Promise<void> {
    const path = `${pathOf(requestId)}/suspend`;
    const request: Request = { operation: 'suspendTransaction', method: 'POST', path, body: {} };
    return this.http.ask(request, call, expectSuccess);
  }

  /** Of one that has succeeded: as many as were required, or fewer, since it does not store all that come quickly. */
  confirmationsOf(requestId: string, call: Call): Promise<number | undefined> {
    const count = (transaction: unknown): number =>
      [valueAt(transaction, 'confirmations') ?? []].flat().length;
    return this.readTransaction(requestId, count, call);
  }

  /** Undefined unless the transaction is in a block, with or without its confirmations. */
  async minedCall(requestId: string, call: Call): Promise<MinedCall | undefined> {
    return (await this.readTransaction(requestId, (one) => ({ mined: toMinedCall(one) }), call))
      ?.mined;
  }

  onChain(transactionHash: string, call: Call): Promise<ChainReceipt | undefined> {
    const body = { headers: { type: 'TransactionReceipt' }, transactionHash, includeLogs: true };
    const request: Request = { operation: 'getLogs', method: 'POST', path: '/', body };
    return this.http.ask(request, call, (answer) => {
      if (NO_RECEIPT.test(errorText(answer))) return undefined;
      expectSuccess(answer);
      return toChainReceipt(answer.body);
    });
  }

  /** The `data` argument of a transaction that made an `event`, if it called one of `methods`. */
  callData(
    transactionHash: string,
    event: AbiEntry,
    methods: AbiEntry[],
    call: Call,
  ): Promise<string | undefined> {
    const headers = { type: 'TransactionReceipt' };
    const body = { headers, transactionHash, eventFilters: [{ event }], methods };
    const request: Request = { operation: 'getCallData', method: 'POST', path: '/', body };
    return this.http.ask(request, call, (answer) => {
      // A version without this request, or a node that no longer indexes the transaction.
      if (/FF21023|FF23012/.test(textAt(answer.body, 'error') ?? '')) return undefined;
      expectSuccess(answer);
      const events = valueAt(answer.body, 'events');
      return isList(events) ? textAt(events[0], 'inputArgs', 'data') : undefined;
    });
  }

  private readTransaction<T>(
    id: string,
    parse: (transaction: unknown) => T | undefined,
    call: Call,
  ): Promise<T | undefined> {
    const path = pathOf(id);
    const read = unlessNotFound(expecting(parse));
    return this.http.ask({ operation: 'getReceipt', method: 'GET', path }, call, read);
  }
}

/** evmconnect decodes a path twice. */
function pathOf(requestId: string): string {
  return `/transactions/${pathSegment(pathSegment(requestId))}`;
}

function toRecorded(transaction: unknown): Recorded | undefined {
  const receipt = toReceipt(transaction);
  const at = Date.parse(textAt(transaction, 'updated') ?? '') || Infinity;
  const sentAt = Date.parse(textAt(transaction, 'created') ?? '') || at;
  return receipt && { receipt, at, sentAt, signer: address.parse(valueAt(transaction, 'from')) };
}

function toPending(transaction: unknown): Pending | undefined {
  const [requestId, signer = '', nonce = ''] = ['id', 'from', 'nonce'].map((key) =>
    textAt(transaction, key),
  );
  if (!requestId || textAt(transaction, 'status') !== 'Pending') return undefined;
  return {
    requestId,
    signer,
    nonce,
    contract: address.parse(valueAt(transaction, 'to')),
    input: textAt(transaction, 'transactionData') ?? '0x',
    createdAt: Date.parse(textAt(transaction, 'created') ?? '') || Date.now(),
    transactionHash: textAt(transaction, 'transactionHash'),
    reason: textAt(transaction, 'errorMessage'),
  };
}

function toChainReceipt(receipt: unknown): ChainReceipt {
  const logs = valueAt(receipt, 'logs');
  const reason = textAt(receipt, 'extraInfo', 'errorMessage') ?? 'it has reverted';
  return {
    block: Number(valueAt(receipt, 'blockNumber')),
    blockHash: textAt(receipt, 'blockHash')?.toLowerCase(),
    failure: valueAt(receipt, 'success') === false ? reason : undefined,
    logs: isList(logs) ? logs : [],
  };
}

function toMinedCall(transaction: unknown): MinedCall | undefined {
  const [from = '', input = '', gas] = ['from', 'transactionData', 'gas'].map((key) =>
    textAt(transaction, key),
  );
  // A deployment has none.
  const to = address.parse(valueAt(transaction, 'to')) ?? ZERO_ADDRESS;
  const block = parseInt(textAt(transaction, 'receipt', 'protocolId') ?? '');
  return Number.isNaN(block) ? undefined : { from, to, input, gas, block };
}

/** evmconnect flags a failed estimate only where it knows the node's words for a revert. */
function whyRejected(answer: Answer): string | undefined {
  const flagged = valueAt(answer.body, 'submissionRejected') === true;
  const isUnaffordable = isNodesRefusal(answer) && LACKS_FUNDS.test(errorText(answer));
  return flagged || isUnaffordable ? errorText(answer) : evmRefusal(answer);
}

/** Only what it passes on from the node lacks a code, and it asks the node before it stores a request. */
function isNodesRefusal({ status, body }: Answer): boolean {
  return status === 500 && /^(?!FF\d)./.test(textAt(body, 'error') ?? '');
}

function toReceipt(transaction: unknown): Receipt | undefined {
  const status = textAt(transaction, 'status');
  const type = status === 'Succeeded' ? SUCCESS : status === 'Failed' ? FAILURE : PENDING;
  // The top-level message is the last failure to send, and stays after a later success.
  const reason =
    type === PENDING
      ? textAt(transaction, 'errorMessage')
      : textAt(transaction, 'receipt', 'extraInfo', 'errorMessage');
  return parseReceipt({
    headers: { requestId: textAt(transaction, 'id'), type },
    status,
    protocolId: textAt(transaction, 'receipt', 'protocolId'),
    transactionHash: textAt(transaction, 'transactionHash'),
    errorMessage: reason,
  });
}

/** Reads a Go duration such as "1m30s". */
function durationMs(duration: unknown): number {
  let total = 0;
  for (const [, amount, unit] of String(duration).matchAll(/([\d.]+)([^\d.]+)/g)) {
    total += Number(amount) * (MS_PER_UNIT[String(unit)] ?? 0);
  }
  return total;
}
