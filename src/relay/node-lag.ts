/** For how long a node's calls may see the state from before a log that it has given. */
export const LAG_MS = 5000;
/** The most by which a chain's clock is taken to be behind ours. */
const MOST_DELAY_MS = 600_000;

/**
 * Tells by when the node has caught up with a block. Batches that have queued up behind one that
 * waited have had that time too, so a backlog waits once.
 */
export class NodeLag {
  /** The shortest time from a block's timestamp to its log's arrival, in the present run of batches. */
  private delayMs = MOST_DELAY_MS;
  private runEndsAt = -Infinity;

  /** @param minedAt on the chain's clock; the other times are on ours, and all in ms */
  endsAt(minedAt: number, now: number): number {
    const soFar = now > this.runEndsAt ? MOST_DELAY_MS : this.delayMs;
    this.delayMs = Math.min(soFar, now - minedAt);
    this.runEndsAt = now + 2 * LAG_MS;
    return minedAt + this.delayMs + LAG_MS;
  }
}
