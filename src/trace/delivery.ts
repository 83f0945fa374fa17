import { Delivery } from './trace.schema.js';

/** What is known of one transfer's way to core, in one pool. */
export interface Facts {
  block: number;
  /** By this process, lately. */
  isAcked: boolean;
  /** The namespace's batch that is on its way to core. */
  batch?: { hasIt: boolean; isSent: boolean; seconds: number };
  isActive: boolean;
  /** The pool's first block. */
  start: number;
  earliestBlock: number;
  /** Undefined where only evmconnect knows. */
  isConfirmed?: boolean;
  /** A history or a replay has still to read its block. */
  awaitsHistory: boolean;
  /** Core has all that the reading of new blocks has found up to this one. */
  through: number;
  /** Whether core is connected to this replica. */
  isCoreHere: boolean;
  stall?: string;
  /** How many blocks have followed it, as far as has been heard. */
  depth?: number;
}

const ASK_CORE = "Look for it in core's transfers, by its protocolId.";

/** Each answer claims no more than its facts show, and the most certain comes first. */
export function deliveryOf(facts: Facts): Delivery {
  const { block, batch, start, stall } = facts;
  if (facts.isAcked) return { state: 'acked', summary: 'Core has it.' };
  if (batch?.hasIt) return unacked('It is in the batch that is on its way to core', batch);
  if (!facts.isActive) {
    const next = "Retry the pool's token_activate_pool operation in core.";
    return { state: 'unread', summary: "The pool's activation has not ended.", next };
  }
  if (block < facts.earliestBlock) {
    return {
      state: 'before-start',
      summary: 'It lies before EARLIEST_BLOCK, and nothing is read from there.',
      next: 'If core lacks it, lower that on a node that has the block, and replay the pool.',
    };
  }
  if (block < start && !facts.awaitsHistory) {
    return {
      state: 'before-start',
      summary: `It lies before block ${start}, from which the pool is read. Only a replay delivers it.`,
      next: `Unless that has been done, replay the pool from block ${block} or earlier.`,
    };
  }
  if (facts.isConfirmed === false) {
    const next = 'Wait for more blocks. A chain that makes none by itself needs more transactions.';
    return { state: 'confirming', summary: 'It waits for its confirmations.', next };
  }
  if (!facts.awaitsHistory && block <= facts.through) {
    return {
      state: 'passed',
      summary: `Its block has been read, and core has all that was found there. Should core lack it all the same, a replay from block ${block} delivers it.`,
    };
  }
  if (!facts.isCoreHere) {
    return {
      state: 'unknown',
      summary: 'Core is not connected to this replica, and nothing stored shows that it has it.',
      next: 'Ask the replica that core is connected to. If there is none, it waits for core.',
    };
  }
  if (batch) return unacked('Unless core had it earlier, it waits behind a batch', batch);
  if (stall) return { state: 'unread', summary: 'The reading stands still.', next: stall };
  if (facts.awaitsHistory) {
    const summary =
      "Unless core had it earlier, it comes with the pool's history, which is being read.";
    return { state: 'unread', summary, next: 'Wait.' };
  }
  return { state: 'unknown', summary: whyNotSeen(facts), next: ASK_CORE };
}

function unacked(what: string, { isSent, seconds }: NonNullable<Facts['batch']>): Delivery {
  const [awaited, advice] = isSent
    ? ["core's ack", "read core's log: it retries for ever what it cannot store"]
    : ['a look-up on the chain', "read this connector's log, and check the node"];
  const summary = `${what}, which has waited ${seconds} s for ${awaited}.`;
  return { state: 'unacked', summary, next: `If that lasts, ${advice}.` };
}

function whyNotSeen({ isConfirmed, depth }: Facts): string {
  if (isConfirmed)
    return 'It is confirmed. It is about to be read, or core had it before this process began.';
  const has = depth === undefined ? '' : ` It has at least ${depth}.`;
  return `This process has not seen it. Unless core had it earlier, it waits for evmconnect's confirmations, which are 20 by default.${has}`;
}
