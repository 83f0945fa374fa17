export const STUCK_AFTER_MS = 60_000;

export const NOT_MINED =
  'it has been sent, but is not mined: an earlier nonce of its signer may be missing, or its price too low';

/** Whether a node's refusal shows that a transaction has not run. After any other, it may have. */
export function neverRan(reason: string): boolean {
  return /no signer|unknown account|authentication needed|FF22014|insufficient funds|up-?front cost|gas limit|intrinsic gas/i.test(
    reason,
  );
}
