/** A size within this share of a refused one is near enough. */
const TOLERANCE = 1 / 32;

/** The largest size that a node takes. It is found by bisection, since nodes refuse in any words. */
export class AdaptiveLimit {
  private accepted = 0;
  private refused = Infinity;
  /** A refusal may have had another cause, so its size is tried again, ever more seldom. */
  private retryAfter = 1;
  private successes = 0;

  /** @param growth how many times the largest accepted size it dares, since a refused call can count against a plan */
  constructor(
    private readonly first: number,
    private readonly most: number,
    private readonly growth = 2,
  ) {}

  /** The size to try next. */
  get value(): number {
    const { accepted, refused } = this;
    if (refused - accepted <= Math.max(1, accepted * TOLERANCE))
      return this.successes >= this.retryAfter ? refused : Math.max(1, accepted);
    const larger = accepted > 0 ? this.growth * accepted : this.first;
    return Math.floor(Math.min(larger, (accepted + refused) / 2, this.most));
  }

  /** Whether `value` has worked before. */
  get isProven(): boolean {
    return this.value === this.accepted;
  }

  accept(size: number): void {
    if (size >= this.refused) [this.refused, this.retryAfter] = [Infinity, 1];
    this.successes =
      size === this.accepted ? this.successes + 1 : size > this.accepted ? 0 : this.successes;
    this.accepted = Math.max(this.accepted, size);
  }

  refuse(size: number): void {
    if (size === this.refused) this.retryAfter *= 2;
    if (size <= this.accepted) [this.accepted, this.retryAfter] = [0, 1];
    this.refused = Math.min(this.refused, size);
    this.successes = 0;
  }
}
