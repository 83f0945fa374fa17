import { counted } from '../../../plumbing/counted.js';
import type { ServerFrame } from '../../../socket/frames.schema.js';
import { inOneLine, poolKey } from '../wording.js';
import { subscribe, type Subscriber } from './connector.js';
import { element } from './dom.js';
import { trafficRow, type Passing } from './traffic-row.js';

const MOST_ROWS = 100;
const MOST_REMEMBERED = 20_000;

/** The newest events and receipts of one namespace, from a tap, which never delays a batch. */
export class Feed {
  readonly list = element('ul.traffic');
  /** Oldest first. */
  readonly known = new Set<string>();
  private tap?: AbortController;
  /** Oldest first. */
  private undrawn: (() => HTMLElement)[] = [];
  private seen = 0;
  private repeats = 0;
  private fault?: string = 'connecting';

  constructor(
    private readonly namespace: string,
    private readonly onChange: () => void,
  ) {}

  get note(): string {
    return inOneLine(
      this.fault === undefined ? 'Watching' : `Not watching: ${this.fault}`,
      this.seen > 0 && counted(this.seen, 'item'),
      this.repeats > 0 && `${counted(this.repeats, 'repeat')} left out`,
    );
  }

  /** Opens the tap, unless it is open. */
  watch(): void {
    if (this.tap) return;
    const { signal } = (this.tap = new AbortController());
    const subscriber: Subscriber = {
      onFrame: (frame) => this.take(frame),
      onLost: () => this.rest(),
    };
    subscribe({ namespace: this.namespace, ephemeral: true }, subscriber, signal);
  }

  /** Until the next `watch`. */
  rest(): void {
    this.tap?.abort();
    this.tap = undefined;
    const gap = element('li.empty', 'The page stopped watching here for a while.');
    if (this.fault === undefined && this.seen > 0) this.undrawn.push(() => gap);
    this.fault = 'the socket is closed';
    this.onChange();
  }

  draw(): void {
    for (const makeRow of this.undrawn.splice(0)) this.list.prepend(makeRow());
    while (this.list.children.length > MOST_ROWS) this.list.lastElementChild?.remove();
  }

  private take(frame: ServerFrame): void {
    if (frame.event === 'batch') for (const event of frame.data.events) this.add(event);
    else if (frame.event === 'receipt') this.add(frame);
    else if (frame.event === 'started') this.fault = undefined;
    else if (frame.event === 'protocol_error') this.fault = frame.error;
    this.undrawn = this.undrawn.slice(-MOST_ROWS);
    for (const oldest of this.known) {
      if (this.known.size <= MOST_REMEMBERED) break;
      this.known.delete(oldest);
    }
    this.onChange();
  }

  private add(passing: Passing): void {
    const [identity, now] = [identityOf(passing), new Date()];
    if (this.known.has(identity)) this.repeats++;
    else {
      this.known.add(identity);
      this.seen++;
      this.undrawn.push(() => trafficRow(passing, now));
    }
  }
}

/** What core counts once, however often it is sent. */
function identityOf({ event, data }: Passing): string {
  if (event === 'receipt') return `${data.headers.type} ${data.headers.requestId}`;
  // A creation comes without `poolData`, and again with it once the pool is active.
  return event === 'token-pool' ? data.poolLocator : `${data.id} ${poolKey(data)}`;
}
