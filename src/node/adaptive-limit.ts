const GROWTH_PER_SUCCESS = 0.03;

/** A size that the node will take, found by trying, since nodes refuse in any words. */
export class AdaptiveLimit {
  private successes = Infinity;

  constructor(
    private size: number,
    private readonly most: number,
  ) {}

  get value(): number {
    return Math.floor(this.size);
  }

  shrink(refused: number): void {
    this.size = Math.max(1, Math.min(this.size, refused / 2));
    this.successes = 0;
  }

  /** Slowly after a refusal, and faster the longer none comes. */
  grow(accepted = this.value): void {
    if (accepted < this.value) return;
    const factor = Math.min(2, 1 + GROWTH_PER_SUCCESS * ++this.successes);
    this.size = Math.min(this.most, this.size * factor);
  }
}
