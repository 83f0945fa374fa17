import { expect, test } from 'vitest';
import { fc } from '../../../test/support/seeded.js';
import type { Layout } from '../../config/variables.js';
import { mayAddLiveCursors, plan, registryDelivers, type LayoutState, type Step } from './plan.js';

/** A reader of the chain: `next` is the first block that it has not dealt with. */
interface Reader {
  next: number;
}

/** What one replica has in memory. A crash forgets all of it. */
interface Replica {
  wanted?: Layout;
  steps: (Step | 'openLiveCursor')[];
  cutOver?: number;
}

/** The blockchain connector's records, a chain with one event a block, and what core has of them. */
class World {
  head = 0;
  readonly inCore = new Set<number>();
  hasMarker = false;
  readonly registry = { next: 0, runs: true };
  live?: Reader;
  /** Each is for the whole history. */
  backfills = 0;
  readonly replicas: Replica[] = [{ steps: [] }, { steps: [] }];

  get state(): LayoutState {
    const { hasMarker, registry, live, backfills } = this;
    return {
      hasMarker,
      registryRuns: registry.runs,
      hasLiveCursors: !!live,
      isCaughtUp: !!live && !backfills,
    };
  }

  mine() {
    this.head++;
  }

  registrySends() {
    if (this.registry.runs) this.deliver(this.registry);
  }

  liveDelivers() {
    if (this.live) this.deliver(this.live);
  }

  /** Only while something reads new blocks, to go on from where it ends. */
  historyDelivers() {
    if (this.backfills === 0 || !(this.live || registryDelivers(this.state))) return;
    for (let block = 0; block < this.head; block++) this.inCore.add(block);
    this.backfills--;
  }

  crash(which: number, wanted?: Layout) {
    this.replicas[which] = { wanted, steps: [] };
  }

  /** One call to the blockchain connector. The other replica may act between any two. */
  act(which: number) {
    const replica = this.replicas[which] as Replica;
    const step = replica.steps.shift();
    if (step) {
      if (this.take(step, replica) === false) replica.steps = [];
      return;
    }
    const { state } = this;
    replica.steps = plan(state, replica.wanted);
    if (!replica.steps[0]?.startsWith('await')) replica.cutOver = undefined;
    if (mayAddLiveCursors(state) && !state.hasLiveCursors) replica.steps.push('openLiveCursor');
  }

  private deliver(reader: Reader) {
    if (reader.next < this.head) this.inCore.add(reader.next++);
  }

  private take(step: Step | 'openLiveCursor', replica: Replica): unknown {
    const { registry, live } = this;
    const hasPassed = (reader?: Reader) => {
      replica.cutOver ??= this.head;
      return reader !== undefined && reader.next >= replica.cutOver;
    };
    switch (step) {
      case 'awaitRegistry':
        return hasPassed(registry);
      case 'awaitLiveCursors':
      case 'awaitLiveCursorsAtHead':
        return hasPassed(live);
      case 'pinStarts':
        return true;
      case 'addMarker':
        return (this.hasMarker = true);
      case 'backfillEverything':
        return ++this.backfills;
      case 'drainRegistry':
        if (this.hasMarker && registry.runs) registry.next = this.head;
        return this.hasMarker;
      case 'suspendRegistry':
        return !(registry.runs = false);
      case 'rewindRegistry':
        return (registry.next = replica.cutOver ?? this.head);
      case 'resumeRegistry':
        replica.cutOver = undefined;
        return (registry.runs = true);
      case 'removeMarker':
        return !(this.hasMarker = false);
      case 'removeLiveCursors':
        replica.cutOver = this.live = undefined;
        return true;
      case 'openLiveCursor':
        this.backfills++;
        return (this.live ??= { next: this.head });
    }
  }
}

const layout = fc.constantFrom<Layout>('contract', 'pool');
const which = fc.nat(1);
const move = fc.oneof(
  { weight: 12, arbitrary: which.map((one) => (world: World) => world.act(one)) },
  {
    weight: 8,
    arbitrary: fc
      .constantFrom('mine', 'registrySends', 'liveDelivers', 'historyDelivers')
      .map((name) => (world: World) => world[name]()),
  },
  fc.tuple(which, fc.option(layout, { nil: undefined })).map(
    ([one, wanted]) =>
      (world: World) =>
        world.crash(one, wanted),
  ),
);

test('whatever two replicas want and whenever they crash, the last wish is met and no event is lost', () => {
  const moves = fc.array(move, { maxLength: 400, size: 'max' });
  fc.assert(
    fc.property(moves, layout, (moves, wanted) => {
      const world = new World();
      for (const step of moves) step(world);

      for (const one of [0, 1]) world.crash(one, wanted);
      for (let round = 0; round < 300; round++) {
        if (round < 20) world.mine();
        world.act(round % 2);
        world.registrySends();
        world.liveDelivers();
        world.historyDelivers();
      }
      const isContract = wanted === 'contract';
      expect(world.state).toMatchObject({
        hasMarker: isContract,
        hasLiveCursors: isContract,
        registryRuns: !isContract,
      });
      expect(world.inCore.size).toBe(world.head);
    }),
    { numRuns: 2000 },
  );
});

test('with no wish, a namespace keeps its layout, and a stream that an operator suspended stays so', () => {
  const pool = { hasMarker: false, registryRuns: true, hasLiveCursors: false, isCaughtUp: false };
  expect(plan(pool)).toEqual([]);
  expect(plan({ ...pool, registryRuns: false })).toEqual([]);
  expect(
    plan({ hasMarker: true, registryRuns: false, hasLiveCursors: true, isCaughtUp: true }),
  ).toEqual([]);
});
