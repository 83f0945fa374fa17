import type { Call } from '../blockchain/call.js';
import type { Inbox } from '../blockchain/streams/inbox.js';
import { quietPeriodMs, type Stream } from '../blockchain/streams/records.js';
import type { Context } from './context.js';

/**
 * Brings lasting streams into line with the settings. Each change restarts a stream, which can hang
 * it or lose what is queued in it, so each waits until the stream is quiet.
 */
export class Upkeep {
  private readonly retuned = new Set<string>();
  /** For each stream that has been looked at, its listeners that scan before EARLIEST_BLOCK. */
  private readonly tooEarly = new Map<string, string[]>();

  constructor(private readonly context: Context) {}

  async tend(stream: Stream, inbox: Inbox, call: Call): Promise<void> {
    const { streams, api, settings } = this.context;
    if (stream.suspended) return;
    const tooEarly = this.tooEarly.get(stream.id) ?? (await this.findTooEarly(stream, call));
    this.tooEarly.set(stream.id, tooEarly);
    if (inbox.silentMs < quietPeriodMs(stream)) return;

    const [id] = tooEarly;
    if (streams.needsRetuning(stream) && !this.retuned.has(stream.id)) {
      // Once: a stream that cannot be changed is not to be restarted every second.
      this.retuned.add(stream.id);
      await restarting(inbox, () => streams.retune(stream, call));
    } else if (id) {
      if (await this.isTooEarly(id, call)) {
        await restarting(inbox, () => api.resetListener(id, settings.earliestBlock, call));
        call.log.info({ listenerId: id }, 'moved a listener on to EARLIEST_BLOCK');
      }
      tooEarly.shift();
    }
  }

  private async findTooEarly({ id }: Stream, call: Call): Promise<string[]> {
    const { api, settings } = this.context;
    const listeners = settings.earliestBlock > 0 ? await api.listListeners(id, call) : [];
    const found: string[] = [];
    for (const { id, fromBlock = Infinity } of listeners) {
      if (fromBlock < settings.earliestBlock && (await this.isTooEarly(id, call))) found.push(id);
    }
    return found;
  }

  private async isTooEarly(listenerId: string, call: Call): Promise<boolean> {
    const { api, settings } = this.context;
    return ((await api.getListener(listenerId, call))?.block ?? Infinity) < settings.earliestBlock;
  }
}

/** A restarted stream scans again, so its silence counts only from the end of the change. */
async function restarting(inbox: Inbox, change: () => Promise<unknown>): Promise<void> {
  await change().finally(() => inbox.restartClock());
}
