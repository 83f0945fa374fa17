export const STUCK_AFTER_MS = 60_000;

export const NOT_MINED =
  'it has been sent, but is not mined: an earlier nonce of its signer may be missing, or its price too low';

/** By this transaction or by another, which the refusal does not tell. */
export function isNonceUsed(reason: string): boolean {
  return /nonce too low/i.test(reason);
}
