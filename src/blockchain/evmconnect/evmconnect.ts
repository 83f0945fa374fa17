import type { AbiEntry } from '../../erc1155/abi.js';
import { address, ZERO_ADDRESS } from '../../erc1155/values.js';
import { anyObject } from '../../validation/formats.js';
import { listAt, textAt, textsIn, valueAt, type JsonObject } from '../../validation/json.js';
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
  type Recorded,
} from '../transactions/receipt.js';
import { Receipt } from '../transactions/receipt.schema.js';
import { errorText, expectSuccess, type Answer } from '../transport/answer.js';
import { pathSegment, POST, type UpstreamHttp } from '../transport/upstream-http.js';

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
    const request = POST('send', '/', message);
    return this.http.retrying(request, call, async (mayBeDone) => {
      const answer = await this.http.exchange(request, call);
      if (answer.status === 409) {
        if (mayBeDone) return;
        throw new AlreadyAccepted(message.headers.id);
      }
      const reason = whyRejected(answer);
      if (reason !== undefined) throw new Rejected(reason);
      if (!mayBeDone && isNodesRefusal(answer))
        throw new FailedUnsent(answer.status, `${errorText(answer)} (nothing was sent)`);
      expectSuccess(answer);
    });
  }

  receipt(requestId: string, call: Call): Promise<Receipt | undefined> {
    return this.http.find('getReceipt', pathOf(requestId), toReceipt, call);
  }

  async *recordPages(call: Call): AsyncGenerator<Recorded[]> {
    for (let cursor = ''; ;) {
      const path = `/transactions?limit=${PAGE}${cursor}`;
      const page = await this.http.list('listReceipts', path, anyObject.parse, call);
      yield page.flatMap((transaction) => toRecorded(transaction) ?? []);
      if (page.length < PAGE) return;
      // LevelDB and Postgres each ignore the other's cursor.
      const { id: after = '', sequenceId: sequence = '' } = textsIn(page.at(-1));
      const next = `&${new URLSearchParams({ after, sequence: `<${sequence}` }).toString()}`;
      if (next === cursor) throw new UnexpectedAnswer(200, 'the same page of transactions again');
      cursor = next;
    }
  }

  /** The first transactions without an outcome, which are the ones that it is trying to send. */
  oldestPending(call: Call): Promise<Pending[]> {
    // LevelDB and Postgres each ignore the other's filter and order.
    const path = `/transactions?pending=true&direction=asc&status=Pending&sort=sequence&limit=${IN_FLIGHT}`;
    return this.http.list('listPending', path, toPending, call);
  }

  /** Makes it stop trying to send one of those. Its id and its nonce stay taken. */
  suspend(requestId: string, call: Call): Promise<void> {
    const request = POST('suspendTransaction', `${pathOf(requestId)}/suspend`, {});
    return this.http.ask(request, call, expectSuccess);
  }

  /** Of one that has succeeded: as many as were required, or fewer, since it does not store all that come quickly. */
  async confirmationsOf(requestId: string, call: Call): Promise<number> {
    return listAt(await this.transaction(requestId, call), 'confirmations').length;
  }

  /** Undefined unless the transaction is in a block, with or without its confirmations. */
  async minedCall(requestId: string, call: Call): Promise<MinedCall | undefined> {
    const transaction = await this.transaction(requestId, call);
    const { from = '', to, transactionData: input = '', gas } = textsIn(transaction);
    const block = parseInt(textAt(transaction, 'receipt', 'protocolId') ?? '');
    // A deployment has no `to`.
    return isNaN(block)
      ? undefined
      : { from, to: address.parse(to) ?? ZERO_ADDRESS, input, gas, block };
  }

  onChain(transactionHash: string, call: Call): Promise<ChainReceipt | undefined> {
    const body = { headers: { type: 'TransactionReceipt' }, transactionHash, includeLogs: true };
    return this.http.ask(POST('getLogs', '/', body), call, (answer) => {
      if (NO_RECEIPT.test(errorText(answer))) return undefined;
      expectSuccess(answer);
      return toChainReceipt(answer.body);
    });
  }

  /** The `data` argument of a transaction that made an `event`, if it called one of `methods`. */
  callData(hash: string, event: AbiEntry, methods: AbiEntry[], call: Call): Promise<unknown> {
    const headers = { type: 'TransactionReceipt' };
    const body = { headers, transactionHash: hash, eventFilters: [{ event }], methods };
    return this.http.ask(POST('getCallData', '/', body), call, (answer) => {
      // A version without this request, or a node that no longer indexes the transaction.
      if (/FF21023|FF23012/.test(textAt(answer.body, 'error') ?? '')) return undefined;
      expectSuccess(answer);
      return textAt(listAt(answer.body, 'events')[0], 'inputArgs', 'data');
    });
  }

  private transaction(id: string, call: Call): Promise<JsonObject | undefined> {
    return this.http.find('getReceipt', pathOf(id), anyObject.parse, call);
  }
}

/** evmconnect decodes a path twice. */
function pathOf(requestId: string): string {
  return `/transactions/${pathSegment(pathSegment(requestId))}`;
}

function toRecorded(transaction: unknown): Recorded | undefined {
  const receipt = toReceipt(transaction);
  const { created = '', updated = '', from } = textsIn(transaction);
  const at = Date.parse(updated) || Infinity;
  return receipt && { receipt, at, sentAt: Date.parse(created) || at, signer: address.parse(from) };
}

function toPending(transaction: unknown): Pending | undefined {
  const { id: requestId, status, from: signer = '', nonce = '', ...rest } = textsIn(transaction);
  if (!requestId || status !== 'Pending') return undefined;
  const { to, created = '', transactionHash, errorMessage: reason } = rest;
  const input = rest.transactionData ?? '0x';
  const [contract, createdAt] = [address.parse(to), Date.parse(created) || Date.now()];
  return { requestId, signer, nonce, contract, input, createdAt, transactionHash, reason };
}

function toChainReceipt(receipt: unknown): ChainReceipt {
  const reason = textAt(receipt, 'extraInfo', 'errorMessage') ?? 'it has reverted';
  return {
    block: Number(valueAt(receipt, 'blockNumber')),
    blockHash: textAt(receipt, 'blockHash')?.toLowerCase(),
    failure: valueAt(receipt, 'success') === false ? reason : undefined,
    logs: listAt(receipt, 'logs'),
  };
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
  const { id: requestId, status, transactionHash, ...rest } = textsIn(transaction);
  const type = status === 'Succeeded' ? SUCCESS : status === 'Failed' ? FAILURE : PENDING;
  // The top-level message is the last failure to send, and stays after a later success.
  const { errorMessage } = type === PENDING ? rest : textsIn(transaction, 'receipt', 'extraInfo');
  const { protocolId } = textsIn(transaction, 'receipt');
  const headers = { requestId, type };
  return parseReceipt({ headers, status, protocolId, transactionHash, errorMessage });
}

/** Reads a Go duration such as "1m30s". */
function durationMs(duration: unknown): number {
  let total = 0;
  for (const [, amount, unit] of String(duration).matchAll(/([\d.]+)([^\d.]+)/g))
    total += Number(amount) * (MS_PER_UNIT[String(unit)] ?? 0);
  return total;
}
