import {
  FAILURE,
  NOT_MINED,
  PENDING,
  STUCK_AFTER_MS,
  SUCCESS,
} from '../blockchain/transactions/receipt.js';
import { textAt } from '../validation/json.js';
import { Outcome } from './trace.schema.js';
import type { Findings } from './transaction-search.js';

export const LOOK_FIRST = "Look for it in core's transfers and on chain before you retry it.";

const WAIT = 'Wait. Do not make the request again.';

/** What has become of a transaction as a whole. It advises a retry only on proof that nothing has moved. */
export function outcomeOf(found: Findings, now: number): Outcome {
  const { record, onChain } = found;
  const type = record?.headers.type;
  if (onChain?.failure ?? (type && type !== SUCCESS && type !== PENDING)) return failed(found);
  if (onChain) return { state: 'mined', summary: `It is in block ${onChain.block}.` };
  if (found.nodeFault && (type === SUCCESS || found.ackedEvents)) {
    const acked = found.ackedEvents
      ? `, and core has acked ${found.ackedEvents} of its events`
      : '';
    return { state: 'mined', summary: `It has been mined${acked}.` };
  }
  if (type === SUCCESS) {
    return {
      state: 'mined',
      summary: 'It has been mined, but the blockchain connector does not give its logs.',
      next: "Look for its hash in core's blockchain events, or run the audit.",
    };
  }
  return record ? unmined(found, now) : unknown(found);
}

function failed(found: Findings): Outcome {
  const { record, onChain, reason = onChain?.failure ?? 'no reason is known' } = found;
  const outcome = { state: 'failed', summary: `It has failed: ${reason}.` } as const;
  if (onChain && record?.headers.type !== FAILURE) {
    const next =
      'Nothing has moved, but a fork can run it again. Retry only once its block is confirmed.';
    return { ...outcome, next };
  }
  return { ...outcome, next: 'Nothing has moved. Mend the cause, and make the request again.' };
}

function unmined(found: Findings, now: number): Outcome {
  const { transactionHash, record, pending, reason, nodeFault } = found;
  if (textAt(record, 'status') === 'Suspended') {
    const next = "Resume it there, unless core's operation has ended.";
    return { state: 'stuck', summary: 'It is suspended in evmconnect.', next };
  }
  const isOverdue = now - (pending?.createdAt ?? now) >= STUCK_AFTER_MS;
  if (transactionHash && nodeFault)
    return { state: 'pending', summary: 'It has been sent, and has no outcome yet.', next: WAIT };
  if (transactionHash && isOverdue) {
    const next = "Mend its signer's earlier transaction, or see to the gas price in evmconnect.";
    return { state: 'stuck', summary: `It is stuck: ${NOT_MINED}.`, next };
  }
  if (transactionHash || !reason) {
    const summary = transactionHash
      ? 'It has been sent, and is not mined yet.'
      : 'The blockchain connector has accepted it, and tells no more yet.';
    return { state: 'pending', summary, next: WAIT };
  }
  return {
    state: isOverdue ? 'stuck' : 'pending',
    summary: `Its hash is not known, and the last attempt to send it got: ${reason}.`,
    next: `It may have run, and the answer been lost. ${LOOK_FIRST}`,
  };
}

function unknown({ nodeFault }: Findings): Outcome {
  if (nodeFault)
    return { state: 'unknown', summary: 'The blockchain connector has not sent it lately.' };
  return {
    state: 'unknown',
    summary: 'The blockchain connector knows no such transaction, and has no receipt for it.',
    next: "It may be unmined, of another chain, or too old for the node; and ethconnect cannot ask the node for it. Look it up in the chain's explorer.",
  };
}
