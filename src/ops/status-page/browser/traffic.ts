import type { ServerFrame } from '../../../socket/frames.dto.js';
import { subscribe } from './connector.js';
import { byId, element, say } from './dom.js';
import { trafficRow, type Passing } from './traffic-row.js';
import { count } from './wording.js';

const MOST_ROWS = 100;
/** However fast events come, the list is drawn no more often. */
const DRAW_MS = 100;

/** The newest events and receipts of one namespace, from a tap, which never delays a batch. */
export class Traffic {
  private readonly list = byId('traffic');
  private namespace?: string;
  private tap?: AbortController;
  /** Oldest first. */
  private undrawn: [Passing, Date][] = [];
  private seen = 0;
  private fault?: string;
  private isPaused = false;
  private isDrawDue = false;

  constructor() {
    const button = byId('pause');
    button.onclick = () => {
      this.isPaused = !this.isPaused;
      say(button, this.isPaused ? 'Resume' : 'Pause');
      this.draw();
    };
  }

  /** To be called regularly: it opens the tap again if that was lost. */
  watch(namespace?: string): void {
    if (namespace !== this.namespace) {
      this.tap?.abort();
      [this.namespace, this.tap, this.undrawn, this.seen] = [namespace, undefined, [], 0];
      this.list.replaceChildren();
    }
    if (this.tap || namespace === undefined) return;
    this.tap = new AbortController();
    this.report(this.fault ?? 'connecting');
    subscribe(
      { namespace, ephemeral: true },
      { onFrame: (frame) => this.take(frame), onLost: () => this.rest() },
      this.tap.signal,
    );
  }

  /** Until the next `watch`. */
  rest(): void {
    this.tap?.abort();
    this.tap = undefined;
    if (this.fault === undefined && this.seen > 0) {
      this.draw();
      this.prepend([element('li', 'empty', 'The page stopped watching here for a while.')]);
    }
    this.report('the socket is closed');
  }

  private take(frame: ServerFrame): void {
    if (frame.event === 'batch') this.add(frame.data.events);
    else if (frame.event === 'receipt') this.add([frame]);
    else if (frame.event === 'started') this.report(undefined);
    else if (frame.event === 'protocol_error') this.report(frame.error);
  }

  private add(all: Passing[]): void {
    const now = new Date();
    this.seen += all.length;
    const newest = all.slice(-MOST_ROWS).map((one): [Passing, Date] => [one, now]);
    this.undrawn = [...this.undrawn, ...newest].slice(-MOST_ROWS);
    if (this.isDrawDue) return;
    this.isDrawDue = true;
    setTimeout(() => {
      this.isDrawDue = false;
      this.draw();
    }, DRAW_MS);
  }

  private report(fault: string | undefined): void {
    this.fault = fault;
    this.draw();
  }

  private draw(): void {
    const state = this.fault === undefined ? 'Watching' : `Not watching: ${this.fault}`;
    say(byId('traffic-note'), this.seen > 0 ? `${state} · ${count(this.seen, 'item')}` : state);
    if (this.isPaused) return;
    this.prepend(this.undrawn.splice(0).map(([passing, at]) => trafficRow(passing, at)));
  }

  private prepend(oldestFirst: HTMLElement[]): void {
    this.list.prepend(...oldestFirst.reverse());
    while (this.list.children.length > MOST_ROWS) this.list.lastElementChild?.remove();
  }
}
