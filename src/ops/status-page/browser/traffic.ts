import type { Status } from '../status.js';
import { byId, say } from './dom.js';
import { Feed } from './feed.js';

/** However fast events come, the list is drawn no more often. */
const DRAW_MS = 100;

/** Shows one namespace's feed. Those that were shown before go on, so each keeps its rows. */
export class Traffic {
  private readonly feeds = new Map<string, Feed>();
  private shown?: Feed;
  private sandboxId?: string;
  private isPaused = false;
  private drawTimer?: number;

  constructor() {
    const button = byId('pause');
    button.onclick = () => {
      this.isPaused = !this.isPaused;
      say(button, this.isPaused ? 'Resume' : 'Pause');
      this.draw();
    };
  }

  /** To be called regularly: it opens each tap again that was lost. */
  watch({ shown, sandbox }: Status): void {
    if (shown && !this.feeds.has(shown.name))
      this.feeds.set(shown.name, new Feed(shown.name, () => this.drawSoon()));
    for (const feed of this.feeds.values()) {
      if (sandbox?.id !== this.sandboxId) feed.known.clear();
      feed.watch();
    }
    this.sandboxId = sandbox?.id;

    const feed = shown && this.feeds.get(shown.name);
    if (feed === this.shown) return;
    this.shown = feed;
    byId('traffic').replaceChildren(feed?.list ?? '');
    this.draw();
  }

  /** Until the next `watch`. */
  rest(): void {
    for (const feed of this.feeds.values()) feed.rest();
  }

  private drawSoon(): void {
    this.drawTimer ??= window.setTimeout(() => {
      this.drawTimer = undefined;
      this.draw();
    }, DRAW_MS);
  }

  private draw(): void {
    say(byId('traffic-note'), this.shown?.note);
    if (!this.isPaused) this.shown?.draw();
  }
}
