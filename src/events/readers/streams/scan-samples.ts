/** What one look at a listener has found. */
export interface Look {
  at: number;
  checkpoint?: number;
  catchingUp: boolean;
  isAtHead: boolean;
}

export interface Progress {
  block: number;
  isAtHead: boolean;
}

const NO_PROGRESS: Progress = { block: -1, isAtHead: false };

/** How far a scan had come at each look of the last quiet period. */
export class ScanSamples {
  /** Oldest first. */
  private samples: (Progress & { at: number })[] = [];

  constructor(private readonly quietMs: number) {}

  /** @param head as it was before the look */
  add({ at, checkpoint = 0, isAtHead }: Look, head = Infinity): void {
    const { samples } = this;
    // On a busy chain it is at the head at one look, and a little behind a later head at the next.
    const block = Math.max(samples.at(-1)?.block ?? -1, checkpoint - 1, isAtHead ? head : -1);
    samples.push({ block, isAtHead, at });
    while (at - (samples[1]?.at ?? at) > this.quietMs) samples.shift();
  }

  clear(): void {
    this.samples = [];
  }

  /** How far it had come that long before the last sample. */
  before(ageMs: number): Progress {
    const lastAt = this.samples.at(-1)?.at ?? 0;
    return this.samples.findLast(({ at }) => lastAt - at >= ageMs) ?? NO_PROGRESS;
  }
}
