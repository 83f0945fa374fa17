import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { isObject, valueAt } from '../validation/json.js';
import { AdaptiveLimit } from './adaptive-limit.js';
import { failedAs, NodeError } from './node-error.js';
import { RpcHttp } from './rpc-http.js';

/** Each has its own queue, so that new blocks never wait behind a history. */
export type Priority = 'live' | 'history';

interface QueuedCall {
  request: { jsonrpc: '2.0'; id: number; method: string; params: unknown[] };
  /** The largest batch that it may go in. */
  batchSize: number;
  maxBytes?: number;
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
}

const REQUESTS_IN_FLIGHT = 6;
const THROTTLED_PAUSE_MS = 300;
/** After so long with nothing but 429s, calls fail instead of waiting. */
const LONGEST_THROTTLE_MS = 8000;

/** JSON-RPC calls, in batches as large and as frequent as the node allows. */
@Injectable()
export class RpcClient {
  private readonly queues: Record<Priority, QueuedCall[]> = { live: [], history: [] };
  private readonly inFlight = { live: 0, history: 0 };
  private readonly batchSize = new AdaptiveLimit(20, 100);
  private throttle?: { since: number; error: NodeError };
  private pausedUntil = 0;
  private lastId = 0;

  constructor(private readonly http: RpcHttp) {}

  /**
   * A refusal that it throws is of this call by itself, not of its batch.
   * @param maxBytes of an answer that may be large; such a call goes in no batch
   * @throws NodeError
   */
  call(method: string, params: unknown[], priority: Priority, maxBytes?: number): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const request = { jsonrpc: '2.0' as const, id: ++this.lastId, method, params };
      this.queues[priority].push({
        request,
        batchSize: maxBytes ? 1 : Infinity,
        maxBytes,
        resolve,
        reject,
      });
      this.addSender(priority);
    });
  }

  private addSender(priority: Priority): void {
    if (this.inFlight[priority] >= REQUESTS_IN_FLIGHT) return;
    this.inFlight[priority]++;
    setImmediate(() => void this.sendQueued(priority));
  }

  private async sendQueued(priority: Priority): Promise<void> {
    const queue = this.queues[priority];
    while (queue.length > 0) {
      const pause = this.pausedUntil - Date.now();
      if (pause <= 0) {
        const again = await this.send(this.takeBatch(queue));
        queue.unshift(...again);
        if (again.length > 1) this.addSender(priority);
      } else if (this.throttle && this.pausedUntil - this.throttle.since > LONGEST_THROTTLE_MS) {
        for (const { reject } of queue.splice(0)) reject(this.throttle.error);
      } else await sleep(Math.min(pause, THROTTLED_PAUSE_MS), undefined, { ref: false });
    }
    this.inFlight[priority]--;
  }

  private takeBatch(queue: QueuedCall[]): QueuedCall[] {
    let [size, most] = [0, this.batchSize.value];
    for (const { batchSize } of queue) {
      most = Math.min(most, batchSize);
      if (size >= most) break;
      size++;
    }
    return queue.splice(0, size);
  }

  /** @returns the calls to send again */
  private async send(batch: QueuedCall[]): Promise<QueuedCall[]> {
    const requests = batch.map(({ request }) => request);
    const single = batch.length === 1 ? requests[0] : undefined;
    let failed = batch;
    let error: unknown;
    try {
      const answers = [await this.http.post(single ?? requests, batch[0]?.maxBytes)].flat();
      const byId = new Map(answers.map((answer) => [valueAt(answer, 'id'), answer]));
      failed = batch.filter(({ request, resolve }) => {
        const answer = byId.get(request.id);
        const isResult = isObject(answer) && 'result' in answer && !answer.error;
        if (isResult) resolve(answer.result);
        else error = this.http.refusal(request.method, answer ?? answers[0]);
        return !isResult;
      });
    } catch (thrown) {
      error = thrown;
    }
    if (failed.length < batch.length) this.throttle = undefined;
    if (failed.length === 0) this.batchSize.grow(batch.length);
    // One refused call says nothing about the size of its batch.
    if (failed.length > 1) this.batchSize.shrink(batch.length);

    if (error instanceof NodeError && error.kind === 'throttled') {
      this.throttle = { since: this.throttle?.since ?? Date.now(), error };
      const pause = Math.min(error.retryAfterMs ?? THROTTLED_PAUSE_MS, 300_000);
      this.pausedUntil = Math.max(this.pausedUntil, Date.now() + pause);
      return failed;
    }
    if (single || failedAs(error, 'unanswered')) {
      for (const { reject } of failed) reject(error);
      return [];
    }
    return failed.map((pending) => ({ ...pending, batchSize: Math.ceil(failed.length / 2) }));
  }
}
