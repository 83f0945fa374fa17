import { address } from '../../erc1155/values.js';
import { anyList } from '../../validation/formats.js';
import { textAt, valueAt, type JsonObject } from '../../validation/json.js';
import type { Call } from '../call.js';
import type { Dialect, SendMessage, StreamConfig } from '../dialect.js';
import { AlreadyAccepted, OutcomeUnknown, TransientError } from '../errors.js';
import { parseReceipt, PENDING, type Recorded } from '../transactions/receipt.js';
import { Receipt } from '../transactions/receipt.schema.js';
import { errorText, expectSuccess, parseAnswer, succeeded } from '../transport/answer.js';
import { GET, pathSegment, POST, type UpstreamHttp } from '../transport/upstream-http.js';

const ID_NOT_UNIQUE = 'FFEC100219';
const DEFAULT_RETRY_DELAY_SECONDS = 30;
const MEMORY_STORE_SIZE = 250;

export class Ethconnect implements Dialect {
  readonly name = 'ethconnect';

  /** It tells the hash only with the receipt, for which it polls up to 10 s apart. */
  readonly hashDelayMs = 15_000;

  constructor(private readonly http: UpstreamHttp) {}

  streamFields(topic: string): JsonObject {
    // Old versions know only the misspelt name.
    return { websocket: { topic }, blockedRetryDelaySec: 1, blockedReryDelaySec: 1 };
  }

  readStreamConfig(stream: JsonObject): StreamConfig {
    const delaySeconds = stream.blockedRetryDelaySec ?? stream.blockedReryDelaySec;
    return {
      batchSize: Number(stream.batchSize),
      batchTimeoutMs: Number(stream.batchTimeoutMS),
      redeliveryDelayMs: Number(delaySeconds ?? DEFAULT_RETRY_DELAY_SECONDS) * 1000,
      sound:
        stream.errorHandling === 'block' &&
        stream.inputs === true &&
        stream.timestamps === true &&
        valueAt(stream, 'websocket', 'topic') === stream.name &&
        valueAt(stream, 'websocket', 'distributionMode') !== 'broadcast',
    };
  }

  listenersPath(): string {
    return '/subscriptions';
  }

  /**
   * `acktype` makes ethconnect record the id and refuse it next time. That record may be in memory
   * only, so it cannot make a retry safe: after an ambiguous failure we ask, and never send again.
   */
  send(message: SendMessage, call: Call): Promise<void> {
    const { id } = message.headers;
    const request = POST('send', '/', { ...message, acktype: 'receipt' });
    return this.http.retrying(request, call, async () => {
      try {
        const answer = await this.http.exchange(request, call);
        if (answer.status === 409) throw new AlreadyAccepted(id);
        // With a 500 this code means that the request has a receipt already: an early Error.
        if (succeeded(answer) || errorText(answer).includes(ID_NOT_UNIQUE)) return;
        expectSuccess(answer);
      } catch (error) {
        if (!(error instanceof TransientError && error.ambiguous)) throw error;
        const recorded = await this.receipt(id, call, 'quickly').catch(() => undefined);
        if (!recorded) throw new OutcomeUnknown(error);
      }
    });
  }

  async receipt(requestId: string, call: Call, how?: 'quickly'): Promise<Receipt | undefined> {
    const parse = (reply: unknown): Receipt | undefined => parseRecord(reply, requestId);
    const stored = await this.http.find(
      'getReceipt',
      `/reply/${pathSegment(requestId)}`,
      parse,
      call,
    );
    if (how === 'quickly' || stored?.headers.type !== PENDING) return stored;
    // The memory store hides an early Error behind its record of the request, but lists both.
    let seen = 0;
    for await (const page of this.recordPages(call)) {
      const listed = page.find(
        ({ receipt: { headers } }) => headers.requestId === requestId && headers.type !== PENDING,
      );
      if (listed) return listed.receipt;
      if ((seen += page.length) >= MEMORY_STORE_SIZE) break;
    }
    return stored;
  }

  async *recordPages(call: Call): AsyncGenerator<Recorded[]> {
    // The memory store refuses any limit, and then gives ten at a time.
    for (let skip = 0, limit = '100'; ;) {
      // An empty value is as good as none, while a skip of 0 is refused.
      const path = `/replies?skip=${skip || ''}&limit=${limit}`;
      const page = await this.http.ask(GET('listReceipts', path), call, (answer) =>
        answer.status === 400 && limit ? undefined : parseAnswer(answer, anyList.parse),
      );
      if (!page) {
        limit = '';
        continue;
      }
      if (page.length === 0) return;
      skip += page.length;
      yield page.flatMap((reply) => {
        const [receipt, at] = [parseRecord(reply), Number(valueAt(reply, 'receivedAt'))];
        const signer = address.parse(valueAt(reply, 'from'));
        return receipt ? { receipt, at, sentAt: at, signer } : [];
      });
    }
  }
}

/** Until a request has its receipt, ethconnect keeps the request itself. */
function parseRecord(record: unknown, id = textAt(record, 'headers', 'id')): Receipt | undefined {
  if (textAt(record, 'headers', 'type') !== 'SendTransaction') return parseReceipt(record);
  return parseReceipt({ headers: { type: PENDING, requestId: id }, status: 'Pending' });
}
