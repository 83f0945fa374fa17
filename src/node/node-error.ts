/** `absent`: it has not got the block or transaction. `unsupported`: it lacks the method. */
type Kind = 'refused' | 'unsupported' | 'absent' | 'throttled' | 'unanswered';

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

export function failedAs(error: unknown, ...kinds: Kind[]): boolean {
  return error instanceof NodeError && kinds.includes(error.kind);
}

/** The node has said nothing of the call itself, so asking in another way would not help. */
export function isUnavailable(error: unknown): boolean {
  return failedAs(error, 'unanswered', 'throttled');
}
