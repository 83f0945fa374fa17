import type { OnModuleDestroy } from '@nestjs/common';
import { Inject, Injectable } from '@nestjs/common';
import { succeeds, succeedsWithin } from '../blockchain/retry.js';
import { Settings } from '../config/settings.js';
import type { Logger } from '../telemetry/logger.js';
import { LOGGER } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { HeadPoll } from './head-poll.js';
import { KnownChain } from './known-chain.js';
import { failedAs, NodeError, retryBriefly } from './node-error.js';
import { logStatus, statusOf, type NodeState, type NodeStatus } from './node-status.js';
import { Node } from './node.js';
import { RpcHttp } from './rpc-http.js';

export interface Needs {
  /** The node must have this block, confirmed. */
  block?: number;
  /** It is asked after the others. */
  avoid?: Node;
}

type Work<T> = (node: Node) => Promise<T>;

/** After so long without an answer, the next node is asked too. */
const PATIENCE_MS = 4000;
/** Once one node has answered a poll, the others have this long, so that the first of the list mostly serves. */
const STRAGGLER_MS = 200;

/** The nodes at RPC_URL, and the choice among them. */
@Injectable()
export class Nodes implements OnModuleDestroy {
  readonly all: Node[];
  /** It fails if no node is usable. */
  readonly poll: HeadPoll;
  private readonly logged = new Map<Node, NodeState>();

  constructor(
    { rpc }: Settings,
    chain: KnownChain,
    metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    const { nodes = [], confirmations = 0 } = rpc ?? {};
    this.all = nodes.map((one) => new Node(one.name, new RpcHttp(one), confirmations, chain));
    // An event that waits for confirmations is in no hurry, and people pay for calls.
    this.poll = new HeadPoll(() => this.pollAll(), confirmations === 0 ? 1000 : 2000);
    metrics.labelledGauge('ff_node_head_block', "Each node's latest block", ['node'], async () =>
      (await this.statuses()).flatMap(({ name, head }) =>
        head === undefined ? [] : [[{ node: name }, head]],
      ),
    );
    metrics.labelledGauge(
      'ff_node_state',
      "1 for each node's present state",
      ['node', 'state'],
      async () => (await this.statuses()).map(({ name, state }) => [{ node: name, state }, 1]),
    );
  }

  /** The node that is furthest on, as of the last poll. */
  get leader(): Node | undefined {
    return this.all.filter((node) => node.isUsable).sort((a, b) => b.confirmed - a.confirmed)[0];
  }

  /** Why no node is usable, if none is. */
  get fault(): string | undefined {
    const reasons = this.all.map((node) => statusOf(node, this.all)).filter(({ reason }) => reason);
    return this.leader
      ? undefined
      : reasons.map(({ name, reason = '' }) => `${name}: ${reason}`).join('; ') || undefined;
  }

  /** Of now, or else of the last poll: a node that hangs must not hold up the page. */
  async statuses(): Promise<NodeStatus[]> {
    if (this.all.length > 0) await succeedsWithin(STRAGGLER_MS, this.poll.unlessRecent());
    return this.all.map((node) => statusOf(node, this.all));
  }

  /** The last confirmed block, by a new poll. */
  async lastBlock(): Promise<number> {
    await this.poll.now();
    return this.leader?.confirmed ?? -1;
  }

  /** The first answer of any usable node, with a few retries. @throws NodeError */
  async use<T>(work: Work<T>, needs: Needs = {}): Promise<T> {
    if (!this.leader) await this.poll.now();
    return retryBriefly(() => this.firstAnswer(this.ranked(needs), work, needs));
  }

  /** Without retries, for a caller that can do without. */
  async useOnce<T>(work: Work<T>): Promise<T> {
    if (!this.leader) await this.poll.now();
    return this.firstAnswer(this.ranked({}), work, {});
  }

  onModuleDestroy(): void {
    for (const { http } of this.all) http.close();
  }

  private ranked({ block = 0, avoid }: Needs): Node[] {
    const rankOf = (node: Node): number =>
      node.demotion ? 4 : node.confirmed < block ? 2 : Number(node === avoid);
    return this.all.filter((node) => node.isUsable).sort((a, b) => rankOf(a) - rankOf(b));
  }

  private async firstAnswer<T>([node, ...others]: Node[], work: Work<T>, needs: Needs): Promise<T> {
    if (!node) throw new Error(this.fault);
    const own = this.ask(node, work, needs);
    if (others.length === 0 || (await succeedsWithin(PATIENCE_MS, own))) return own;
    let failure: unknown = new Error(`it did not answer within ${PATIENCE_MS / 1000} s`);
    own.catch((error: unknown) => (failure = error));
    const other = this.firstAnswer(others, work, needs).then((answer) => {
      if (!failedAs(failure, 'behind')) node.demote(messageOf(failure));
      return answer;
    });
    return Promise.any([own, other]).catch(() => own);
  }

  private async ask<T>(node: Node, work: Work<T>, { block = 0 }: Needs): Promise<T> {
    try {
      if (node.confirmed < block) await node.poll();
      if (node.confirmed < block || !node.isUsable)
        throw new NodeError('behind', `block ${block} is not confirmed there`);
      return await work(node);
    } catch (error) {
      throw error instanceof NodeError
        ? new NodeError(error.kind, `${node.name}: ${error.message}`)
        : error;
    }
  }

  private async pollAll(): Promise<void> {
    if (this.all.length === 0) throw new Error('RPC_URL is not set');
    const polls = this.all.map(async (node) => {
      await node.poll();
      const status = statusOf(node, this.all);
      if (status.state !== this.logged.get(node)) logStatus(status, this.log);
      this.logged.set(node, status.state);
      if (!node.isUsable) throw new Error(status.reason);
    });
    if (!(await succeeds(Promise.any(polls)))) throw new Error(this.fault);
    await succeedsWithin(STRAGGLER_MS, Promise.allSettled(polls));
  }
}
