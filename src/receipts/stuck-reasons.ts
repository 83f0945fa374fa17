export const STUCK_AFTER_MS = 60_000;

export const NOT_MINED =
  'it has been sent, but is not mined: an earlier nonce of its signer may be missing, or its price too low';
