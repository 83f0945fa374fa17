/** A call to the blockchain connector that did not give what was asked for. */
export abstract class UpstreamError extends Error {}

/** A failure that another attempt might not meet. `RETRY_CONDITION` decides whether to make one. */
export abstract class TransientError extends UpstreamError {
  /** The text that `RETRY_CONDITION` is matched against. */
  abstract readonly summary: string;
  /** Whether the request may have been carried out all the same. */
  abstract readonly ambiguous: boolean;
}

export class NoAnswer extends TransientError {
  readonly summary = `${this.code}: ${this.detail}`;

  constructor(
    readonly code: string,
    private readonly detail: string,
    readonly ambiguous: boolean,
  ) {
    super(`no answer from the blockchain connector (${code}: ${detail})`);
  }
}

export class UnexpectedAnswer extends TransientError {
  /** In axios's words, which operators' conditions are written against. */
  readonly summary = `Request failed with status code ${this.status}: ${this.text.slice(0, 500)}`;
  readonly ambiguous: boolean = this.status < 400 || this.status >= 500 || this.status === 408;

  constructor(
    readonly status: number,
    private readonly text: string,
  ) {
    super(`the blockchain connector answered ${status}: ${text}`);
  }
}

/** A request to send has failed before anything was stored, for a reason that may pass. */
export class FailedUnsent extends UnexpectedAnswer {
  override readonly ambiguous = false;
}

/** The transaction reverts or is malformed. It was not sent, and would fail again. */
export class Rejected extends UpstreamError {}

/** The transaction has more bytes than a node takes. */
export class TooLarge extends Rejected {}

export class AlreadyAccepted extends UpstreamError {
  constructor(requestId: string) {
    super(`requestId ${JSON.stringify(requestId)} was accepted before`);
  }
}

/** Whether a request to send has certainly made no transaction. */
export function wasNotSent(error: unknown): boolean {
  return [Rejected, AlreadyAccepted, FailedUnsent].some((kind) => error instanceof kind);
}

/** The transaction may or may not have been sent, and sending it again could double it. */
export class OutcomeUnknown extends UpstreamError {
  constructor(cause: Error) {
    super(`the transaction may have been sent, so it was not sent again: ${cause.message}`);
  }
}
