import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { succeeds, within } from '../plumbing/waiting.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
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
  /** For a caller that can do without the answer. */
  noRetries?: true;
}

export const ONCE: Needs = { noRetries: true };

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
    metrics.gauge('ff_node_head_block', async () =>
      (await this.statuses()).flatMap(({ name, head }) =>
        head === undefined ? [] : [[head, name]],
      ),
    );
    metrics.gauge('ff_node_state', async () =>
      (await this.statuses()).map(({ name, state }) => [1, name, state]),
    );
  }

  /** The node that is furthest on, as of the last poll. */
  get leader(): Node | undefined {
    return this.all.filter((node) => node.isUsable).sort((a, b) => b.confirmed - a.confirmed)[0];
  }

  /** Why no node is usable, if none is. */
  get fault(): string | undefined {
    const all = this.leader ? [] : this.all.map((node) => statusOf(node, this.all));
    const reasons = all.flatMap(({ name, reason }) => (reason ? `${name}: ${reason}` : []));
    return reasons.join('; ') || undefined;
  }

  /** Of now, or else of the last poll: a node that hangs must not hold up the page. */
  async statuses(): Promise<NodeStatus[]> {
    if (this.all.length > 0) await succeeds(within(STRAGGLER_MS, this.poll.unlessRecent()));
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
    const attempt = (): Promise<T> => this.firstAnswer(this.ranked(needs), work, needs);
    return needs.noRetries ? attempt() : retryBriefly(attempt);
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
    if (others.length === 0 || (await succeeds(within(PATIENCE_MS, own)))) return own;
    let failure: unknown = new Error(`it did not answer within ${PATIENCE_MS / 1000} s`);
    own.catch((error: unknown) => (failure = error));
    const other = this.firstAnswer(others, work, needs).then((answer) => {
      if (!failedAs(failure, 'behind')) node.complain('demotion', messageOf(failure));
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
      if (!(error instanceof NodeError)) throw error;
      throw new NodeError(error.kind, `${node.name}: ${error.message}`);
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
    await succeeds(within(STRAGGLER_MS, Promise.allSettled(polls)));
  }
}
