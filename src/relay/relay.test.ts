import { expect, test } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import { until } from '../../test/support/wait.js';
import { PendingBatch } from '../blockchain/streams/pending-batch.js';
import type { TokenEvent } from '../erc1155/token-events.schema.js';
import type { AddressedLog } from '../events/sink.js';
import { Relay } from './relay.js';

const TOTAL = 12;

/** Upstream, core and the network around a pending batch and a relay. Events are the numbers from 0. */
class Model {
  /** Upstream's checkpoint: every event below it has been acked. */
  acked = 0;
  /** What core has recorded, in the order of first arrival. */
  readonly recorded: number[] = [];
  /** What a client has sent an ack for. */
  private readonly confirmed = new Set<number>();
  private inFlight?: { events: number[]; bytes: Buffer };
  /** The copy that upstream would take an ack for. A disconnect or a later copy replaces it. */
  private latestCopy?: object;
  private batchNumber = 0;
  private translations: (() => void)[] = [];
  private readonly sentIds: string[] = [];
  private readonly clients: ReturnType<Model['newClient']>[] = [];

  private readonly relay = new Relay({
    translate: (events) => this.inTwoRuns(events as unknown as number[]),
    consumers: () => this.clients,
    onFirstSend: (id) => this.sentIds.push(id),
    onAcked: () => undefined,
  });

  private async *inTwoRuns(numbers: number[]) {
    await new Promise<void>((resolve) => this.translations.push(resolve));
    const data = { data: '', blockchain: { info: {} } };
    // Every third log is another pool's, so some batches hold nothing for core.
    const events = numbers
      .filter(isOurs)
      .map((number) => ({ number, data }) as unknown as TokenEvent);
    yield events.slice(0, 2);
    yield events.slice(2);
  }

  private readonly pending = new PendingBatch(async (batch) => {
    const pick = () => batch.events as AddressedLog[];
    if (await this.relay.deliver({ pick }, batch.signal)) batch.ack();
  });

  /** Sends the batch in flight, again if it has been sent, or else a new one. */
  deliver(size: number) {
    if (this.acked === TOTAL) return;
    const events = Array.from(
      { length: Math.min(size + 1, TOTAL - this.acked) },
      (_, at) => this.acked + at,
    );
    const batch = (this.inFlight ??= {
      events,
      bytes: Buffer.from(`${++this.batchNumber} ${events}`),
    });
    const copy = (this.latestCopy = {});
    const ack = () => {
      if (this.latestCopy !== copy) return;
      expect(batch.events.filter((event) => isOurs(event) && !this.confirmed.has(event))).toEqual(
        [],
      );
      this.acked += batch.events.length;
      this.inFlight = this.latestCopy = undefined;
    };
    this.pending.receive({ ...batch, isFirst: false, ack });
  }

  cutUpstream() {
    this.latestCopy = undefined;
  }

  restartUpstream() {
    this.inFlight = this.latestCopy = undefined;
    this.batchNumber = 0;
  }

  async translate(which: number) {
    this.translations.splice(which % (this.translations.length || 1), 1)[0]?.();
    await Promise.resolve();
  }

  join() {
    this.clients.push(this.newClient());
    this.relay.dispatch();
  }

  leave(which: number) {
    this.clients.splice(which % (this.clients.length || 1), 1);
    if (this.clients.length === 0) this.pending.release();
    this.relay.dispatch();
  }

  toggleSilence(which: number) {
    const client = this.clients[which % this.clients.length];
    if (client) client.responsive = !client.responsive;
    this.relay.dispatch();
  }

  /** A client works off its oldest frame, however stale that is by now. */
  process(which: number) {
    const frame = this.clients[which % this.clients.length]?.pending.shift();
    if (!frame) return;
    for (const event of frame.events) {
      if (!this.confirmed.has(event)) this.recorded.push(event);
      this.confirmed.add(event);
    }
    this.relay.ack(frame.id);
  }

  /** An ack for a frame that has been replaced, or for none. */
  strayAck(which: number) {
    this.relay.ack(this.sentIds.slice(0, -1)[which] ?? 'unknown');
  }

  private newClient() {
    const pending: { id: string; events: number[] }[] = [];
    const deliver = (id: string, events: TokenEvent[]) => {
      expect(pending.map((frame) => frame.id)).not.toContain(id);
      pending.push({ id, events: events.map((event) => Number(Reflect.get(event, 'number'))) });
    };
    return { autoack: false, responsive: true, pending, deliver };
  }
}

function isOurs(event: number) {
  return event % 3 !== 2;
}

const STEPS = [
  ...(['deliver', 'deliver', 'translate', 'translate', 'process', 'process', 'join'] as const),
  ...(['leave', 'toggleSilence', 'strayAck', 'cutUpstream', 'restartUpstream'] as const),
];

test('under any interleaving, core gets every event in order, and upstream no ack before core gives it', async () => {
  const steps = fc.array(fc.tuple(fc.constantFrom(...STEPS), fc.nat(3)), {
    maxLength: 120,
    size: 'max',
  });
  await fc.assert(
    fc.asyncProperty(steps, async (steps) => {
      const model = new Model();
      for (const [step, argument] of steps) await model[step](argument);

      // Once the faults stop, it must finish.
      model.join();
      for (let round = 0; round < 200 && model.acked < TOTAL; round++) {
        model.deliver(1);
        await model.translate(0);
        model.process(round);
        await new Promise(setImmediate);
      }
      expect(model.acked).toBe(TOTAL);
      expect(model.recorded).toEqual([...new Array(TOTAL).keys()].filter(isOurs));
    }),
  );
});

test('a batch is picked only when those before it are acked or withdrawn', async () => {
  const happened: string[] = [];
  const sent: string[] = [];
  const consumer = { autoack: false, responsive: true, deliver: (id: string) => sent.push(id) };
  const relay = new Relay({
    async *translate() {
      yield [{ data: { data: '', blockchain: { info: {} } } } as TokenEvent];
    },
    consumers: () => [consumer],
    onFirstSend: () => undefined,
    onAcked: () => undefined,
  });
  const deliver = (name: string, { signal } = new AbortController()) => {
    const pick = () => (happened.push(`picked ${name}`), []);
    return relay.deliver({ pick, onAcked: () => happened.push(`acked ${name}`) }, signal);
  };
  const withdrawn = new AbortController();
  const outcomes = Promise.all([deliver('a'), deliver('b', withdrawn), deliver('c')]);

  relay.ack(await until('a', () => sent[0]));
  const late = await until('b', () => sent[1]);
  withdrawn.abort();
  relay.ack(late);
  relay.ack(await until('c', () => sent[2]));

  expect(await outcomes).toEqual([true, false, true]);
  expect(happened).toEqual(['picked a', 'acked a', 'picked b', 'picked c', 'acked c']);
});
