import type { Logger } from '../telemetry/logger.js';
import { messageOf } from '../validation/invalid-input.js';
import { failedAs } from './node-error.js';
import { Node } from './node.js';

/** `behind` and `failing` ones are asked last, or not at all. */
export type NodeState =
  'unknown' | 'well' | 'behind' | 'failing' | 'other_chain' | 'other_numbering';

export interface NodeStatus {
  /** Its host, since the rest of a URL may be a key. */
  name: string;
  head?: number;
  state: NodeState;
  reason?: string;
}

export function statusOf(node: Node, all: Node[]): NodeStatus {
  const { name, reportedHead: head, fault, misnumbering, demotion } = node;
  const as = (state: NodeState, reason?: string): NodeStatus => ({ name, head, state, reason });
  if (failedAs(fault, 'foreign')) return as('other_chain', fault.message);
  if (fault) return as(failedAs(fault, 'behind') ? 'behind' : 'failing', messageOf(fault));
  if (misnumbering) return as('other_numbering', misnumbering);
  if (demotion) return as('failing', demotion);
  if (head === undefined) return as('unknown');
  const ahead = all.find((other) => other !== node && other.isUsable && other.indexed > head);
  return ahead
    ? as('behind', `${ahead.name} has had block ${ahead.indexed} for some time`)
    : as('well');
}

const LOG_LINES = {
  well: ['info', 'a node is well'],
  behind: ['warn', 'a node is behind'],
  failing: ['warn', 'a node fails'],
  other_chain: ['error', "RPC_URL is a node of another chain than evmconnect's"],
  other_numbering: ['error', 'a node numbers logs differently, and is left out'],
} as const;

export function logStatus({ name, head, state, reason }: NodeStatus, log: Logger): void {
  if (state === 'unknown') return;
  const [level, message] = LOG_LINES[state];
  log[level]({ node: name, head, reason }, message);
}
