import { PENDING, SUCCESS } from '../blockchain/transactions/receipt.js';
import { neverRan, NOT_MINED, STUCK_AFTER_MS } from '../receipts/stuck-reasons.js';
import type { Outcome } from './trace.dto.js';
import type { Found } from './transaction-search.js';

const NOTHING_MOVED = 'Nothing has moved. Mend the cause, and make the request again.';

/** What has become of a transaction as a whole. */
export function outcomeOf(found: Found, now: number): Outcome {
  const { record, onChain } = found;
  const type = record?.headers.type;
  if (onChain?.failure ?? (type && type !== SUCCESS && type !== PENDING)) {
    const reason = record?.errorMessage ?? onChain?.failure ?? 'no reason is known';
    // ethconnect also calls it a failure if it has tired of waiting for the receipt.
    const mayYetRun = type === 'Error' && found.transactionHash;
    const next = mayYetRun
      ? 'It was sent, so look for it on chain before you retry.'
      : NOTHING_MOVED;
    return { state: 'failed', summary: `It has failed: ${reason}.`, next };
  }
  if (onChain) return { state: 'mined', summary: `It is in block ${onChain.block}.` };
  if (type === SUCCESS) {
    return {
      state: 'mined',
      summary: 'It has been mined, but the blockchain connector does not give its logs.',
      next: "Look for its hash in core's blockchain events, or run the audit.",
    };
  }
  return record ? unmined(found, now) : unknown(found);
}

function unmined({ transactionHash, record, pending }: Found, now: number): Outcome {
  const isOverdue = now - (pending?.createdAt ?? now) >= STUCK_AFTER_MS;
  const reason = record?.errorMessage;
  if (transactionHash && isOverdue) {
    const next = "Mend its signer's earlier transaction, or see to the gas price in evmconnect.";
    return { state: 'stuck', summary: `It is stuck: ${NOT_MINED}.`, next };
  }
  if (transactionHash || !reason) {
    const summary = transactionHash
      ? 'It has been sent, and is not mined yet.'
      : 'The blockchain connector has accepted it, and tells no more yet.';
    return { state: 'pending', summary, next: 'Wait. Do not make the request again.' };
  }
  return {
    state: isOverdue ? 'stuck' : 'pending',
    summary: `evmconnect keeps trying to send it, and last got: ${reason}.`,
    next: neverRan(reason)
      ? 'It has not run. Mend that cause, or delete the transaction in evmconnect.'
      : 'It may have run, and the answer been lost. Look for its nonce on chain before you retry it.',
  };
}

function unknown({ transactionHash }: Found): Outcome {
  return transactionHash
    ? {
        state: 'unknown',
        summary: 'The blockchain connector knows no such transaction, and has no receipt for it.',
        next: "It may be unmined, of another chain, or too old for the node. Look it up in the chain's explorer.",
      }
    : {
        state: 'unknown',
        summary: 'The blockchain connector has no transaction with that id.',
        next: "Read the operation in core: a request that was refused has its reason there. Give an operation's id, not that of a transfer or of core's transaction.",
      };
}
