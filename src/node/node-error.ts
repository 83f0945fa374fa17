import { retry } from '../plumbing/retry.js';

type Kind =
  | 'refused'
  /** It lacks the method. */
  | 'unsupported'
  /** It has not got the block or the transaction. */
  | 'absent'
  | 'oversized'
  /** It refuses any call just now, in whatever words. */
  | 'throttled'
  | 'unanswered'
  /** It has lost blocks that it had. */
  | 'behind'
  /** It is of another chain. */
  | 'foreign'
  /** It does not know the tag that RPC_CONFIRMATIONS names. */
  | 'untagged';

/** Never has a `cause`, which could hold the URL. */
export class NodeError extends Error {
  constructor(
    readonly kind: Kind,
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

export function failedAs(error: unknown, ...kinds: Kind[]): error is NodeError {
  return error instanceof NodeError && kinds.includes(error.kind);
}

/** For a call that has another way to be asked, which is of no use if the node is unavailable. */
export function undefinedIfAnswered(error: unknown): undefined {
  if (failedAs(error, 'unanswered', 'throttled')) throw error;
  return undefined;
}

const BACK_OFF = { initialMs: 50, factor: 2, limitMs: 1000, maxRetries: 6 };

/** Tries for about 2.5 s, which outlasts a dropped connection or a replica that is a block behind. */
export function retryBriefly<T>(attempt: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + 10_000;
  const shouldRetry = (error: unknown): boolean =>
    failedAs(error, 'refused', 'absent', 'behind', 'foreign', 'untagged') ||
    (failedAs(error, 'unanswered') && Date.now() < deadline);
  return retry(attempt, { ...BACK_OFF, shouldRetry });
}
