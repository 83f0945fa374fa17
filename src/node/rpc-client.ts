import { LRUCache } from 'lru-cache';
import { isList, valueAt } from '../validation/json.js';
import { AdaptiveLimit } from './adaptive-limit.js';
import { failedAs, NodeError } from './node-error.js';
import { Pace } from './pace.js';
import { RpcHttp } from './rpc-http.js';

/** Each has its own queue, so that new blocks never wait behind a history. */
const PRIORITIES = ['live', 'history'] as const;
export type Priority = (typeof PRIORITIES)[number];

export type ParseResult<T> = (result: unknown) => T;
export type RpcCall = [method: string, ...params: unknown[]];

/** Calls that travel in one request, and so reach one node. */
interface Group {
  calls: RpcCall[];
  /** How many groups its request may have; any, if absent. */
  groupsPerRequest?: number;
  /** `may be large`: it is asked again if its answer is. */
  size: 'usual' | 'may be large' | 'large';
  refusals: number;
  needsProbe?: boolean;
  resolve: (outcomes: unknown[]) => void;
  reject: (error: unknown) => void;
}

const REQUESTS_IN_FLIGHT = 8;
/** After so long with nothing but refusals, calls fail instead of waiting. */
const LONGEST_THROTTLE_MS = 4000;
/** A refusal in the known words of a rate limit is probed only once in so many times. */
const TRUSTED_REFUSALS = 4;
/** A node has no reason to refuse this call but one that holds for all. */
const PROBE: RpcCall = ['eth_blockNumber'];

/**
 * JSON-RPC calls to one node, in batches as large and as frequent as it allows. No wording or code tells
 * a rate limit from a fault of the call. So a refused call is sent again with `PROBE` behind it, and is
 * at fault only if that one is answered.
 */
export class RpcClient {
  private readonly queues: Record<Priority, Group[]> = { live: [], history: [] };
  private readonly inFlight = { live: 0, history: 0 };
  private readonly batchSize = new AdaptiveLimit(20, 100);
  private pace = new Pace();
  private throttle?: { since: number; error: NodeError };
  /** Those that `PROBE` has shown to mean a rate limit. */
  private readonly rateLimitMessages = new LRUCache<string, true>({ max: 20, ttl: 10_000 });
  private isScheduled = false;

  constructor(private readonly http: RpcHttp) {}

  /** @throws NodeError */
  call<T>(call: RpcCall, priority: Priority, parse: ParseResult<T>): Promise<T> {
    // With one promise, since a history has thousands of calls under way.
    return new Promise((succeed, reject) => {
      const resolve = ([outcome]: unknown[]): void => {
        try {
          if (outcome instanceof NodeError) throw outcome;
          if (outcome === null)
            throw new NodeError('absent', `the node answered ${call[0]} with null`);
          succeed(parse(outcome));
        } catch (error) {
          reject(error instanceof Error ? error : new Error(String(error)));
        }
      };
      const group: Group = { calls: [call], size: 'may be large', refusals: 0, resolve, reject };
      this.queues[priority].push(group);
      this.schedule();
    });
  }

  /** In a request of their own. @returns for each its result, or the NodeError of its own refusal */
  together(calls: RpcCall[], priority: Priority, mayBeLarge: boolean): Promise<unknown[]> {
    return new Promise((resolve, reject) => {
      const size = mayBeLarge ? 'may be large' : 'usual';
      const group: Group = { calls, groupsPerRequest: 1, size, refusals: 0, resolve, reject };
      // Later work waits for a query. Where calls are rationed, though, queries would starve the rest.
      if (this.pace.callsPerRequest === Infinity) this.queues[priority].unshift(group);
      else this.queues[priority].push(group);
      this.schedule();
    });
  }

  /** Not at once, so that the calls of this turn go together. */
  private schedule(waitMs = 0): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    const dispatch = (): void => {
      this.isScheduled = false;
      this.dispatch();
    };
    if (waitMs > 0) setTimeout(dispatch, waitMs);
    else setImmediate(dispatch);
  }

  private dispatch(): void {
    for (const priority of PRIORITIES) {
      const queue = this.queues[priority];
      while (queue.length > 0 && this.inFlight[priority] < REQUESTS_IN_FLIGHT) {
        const { waitMs } = this.pace;
        const { since = Infinity, error } = this.throttle ?? {};
        const throttledMs = performance.now() + Math.max(0, waitMs) - since;
        if (throttledMs > LONGEST_THROTTLE_MS) this.giveUp(error);
        else if (waitMs > 0) {
          this.schedule(waitMs);
          return;
        } else void this.send(this.take(queue), priority);
      }
    }
  }

  private giveUp(error: unknown): void {
    for (const priority of PRIORITIES)
      for (const { reject } of this.queues[priority].splice(0)) reject(error);
    // That was an outage, unless the node has asked for a pause, and says nothing of its usual rate.
    if (this.pace.waitMs < 1000) [this.pace, this.throttle] = [new Pace(), undefined];
  }

  private take(queue: Group[]): Group[] {
    const roomForProbe = Number(!!queue[0]?.needsProbe);
    let most = Math.min(this.batchSize.value - roomForProbe, this.pace.callsPerRequest);
    let count = 0;
    for (const { groupsPerRequest = Infinity } of queue) {
      most = Math.min(most, groupsPerRequest);
      if (count + 1 > most) break;
      count++;
    }
    return queue.splice(0, Math.max(1, count));
  }

  private async send(groups: Group[], priority: Priority): Promise<void> {
    const sentAt = performance.now();
    this.inFlight[priority]++;
    const again = await this.settle(groups, sentAt).catch((error: unknown) =>
      this.recover(groups, sentAt, error),
    );
    this.inFlight[priority]--;
    this.queues[priority].unshift(...again);
    this.schedule();
  }

  /** @returns the groups to send again */
  private async settle(groups: Group[], sentAt: number): Promise<Group[]> {
    const hasProbe = groups.some(({ needsProbe }) => needsProbe);
    const calls = [...groups.flatMap((group) => group.calls), ...(hasProbe ? [PROBE] : [])];
    this.pace.spend(calls.length);
    const outcomes = await this.exchange(calls, groups);
    const refusal = outcomes.find((outcome) => failedAs(outcome, 'refused'));
    // A limit that is reached within a request holds for its last call.
    const isThrottled =
      !!refusal &&
      failedAs(outcomes.at(-1), 'refused') &&
      (hasProbe || this.rateLimitMessages.has(refusal.message));
    const again = groups.flatMap((group) => {
      const own = outcomes.splice(0, group.calls.length);
      if (own.some((outcome) => failedAs(outcome, 'refused')) && (isThrottled || !hasProbe)) {
        // A node may have one wording for both.
        const needsProbe =
          !isThrottled || group.refusals % TRUSTED_REFUSALS === TRUSTED_REFUSALS - 1;
        return { ...group, refusals: group.refusals + 1, needsProbe };
      }
      group.resolve(own);
      return [];
    });
    if (again.length < groups.length) {
      this.throttle = undefined;
      this.pace.speedUp();
    }
    if (isThrottled) {
      if (hasProbe) this.rateLimitMessages.set(refusal.message, true);
      this.noteThrottle(new NodeError('throttled', refusal.message), sentAt);
    } else if (again.length > groups.length / 2 && again.length > 1) this.pace.slowDown(sentAt);
    return again;
  }

  /** After the failure of a whole request. @returns the groups to send again */
  private recover(groups: Group[], sentAt: number, error: unknown): Group[] {
    if (failedAs(error, 'throttled')) {
      this.noteThrottle(error, sentAt);
      return groups;
    }
    if (failedAs(error, 'oversized')) {
      const groupsPerRequest = Math.ceil(groups.length / 2);
      if (groups.length > 1) return groups.map((group) => ({ ...group, groupsPerRequest }));
      if (groups[0]?.size === 'may be large')
        return [{ ...groups[0], groupsPerRequest, size: 'large' }];
    }
    for (const { reject } of groups) reject(error);
    return [];
  }

  private noteThrottle(error: NodeError, sentAt: number): void {
    this.throttle = { since: this.throttle?.since ?? sentAt, error };
    this.pace.slowDown(sentAt, error.retryAfterMs);
  }

  /** In one batch if the node takes it, and otherwise in order. */
  private async exchange(calls: RpcCall[], [first, second]: Group[]): Promise<unknown[]> {
    const size = first?.size === 'large' ? 'large' : 'usual';
    const outcomes: unknown[] = [];
    let [most, refusedSize] = [this.batchSize.value, 0];
    while (outcomes.length < calls.length) {
      const batch = calls
        .slice(outcomes.length, outcomes.length + most)
        .map(([method, ...params], id) => ({ jsonrpc: '2.0', id, method, params }));
      const [single] = batch.length === 1 ? batch : [];
      const answer = await this.http.post(single ?? batch, size).catch((error: unknown) => {
        if (failedAs(error, 'refused', 'unsupported')) return error;
        throw error;
      });
      const answers = single ? [answer] : isList(answer) ? answer : [];
      if (answers.length < batch.length) {
        if (second) {
          this.batchSize.refuse(batch.length);
          throw new NodeError('oversized', 'the node refused a batch');
        }
        [most, refusedSize] = [1, batch.length];
        continue;
      }
      const byId = new Map(answers.map((one) => [single ? 0 : valueAt(one, 'id'), one]));
      const all = batch.map(({ id, method }) => this.http.outcomeOf(method, byId.get(id)));
      // One refused call says nothing about the size of its batch.
      if (all.filter((one) => one instanceof NodeError).length > 1)
        this.batchSize.refuse(batch.length);
      else this.batchSize.accept(batch.length);
      outcomes.push(...all);
    }
    // A node can refuse a whole batch for one of its calls.
    if (refusedSize && !outcomes.some((one) => one instanceof NodeError))
      this.batchSize.refuse(refusedSize);
    return outcomes;
  }
}
