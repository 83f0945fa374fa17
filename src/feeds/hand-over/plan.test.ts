import { expect, test } from 'vitest';
import { fc } from '../../../test/support/seeded.js';
import type { Layout } from '../../config/variables.js';
import { mayOpenLiveFeeds, plan, rosterLeads, type Facts, type Step } from './plan.js';

/** A reader of the chain: `next` is the first block that it has not dealt with. */
interface Reader {
  next: number;
}

/** What one replica has in memory. A crash forgets all of it. */
interface Replica {
  wanted?: Layout;
  steps: (Step | 'openLiveFeed')[];
  milestone?: number;
}

/** The blockchain connector's records, a chain with one event a block, and what core has of them. */
class World {
  head = 0;
  readonly inCore = new Set<number>();
  isFlagged = false;
  readonly roster = { next: 0, runs: true };
  live?: Reader;
  /** Each is for the whole history. */
  debts = 0;
  readonly replicas: Replica[] = [{ steps: [] }, { steps: [] }];

  get facts(): Facts {
    const { isFlagged, roster, live, debts } = this;
    return {
      isFlagged,
      rosterRuns: roster.runs,
      hasLiveFeeds: !!live,
      isSettled: !!live && !debts,
    };
  }

  mine() {
    this.head++;
  }

  rosterDelivers() {
    if (this.roster.runs) this.deliver(this.roster);
  }

  liveDelivers() {
    if (this.live) this.deliver(this.live);
  }

  /** Only with a lead, to go on from where it ends. */
  historyDelivers() {
    if (this.debts === 0 || !(this.live || rosterLeads(this.facts))) return;
    for (let block = 0; block < this.head; block++) this.inCore.add(block);
    this.debts--;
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
    const { facts } = this;
    replica.steps = plan(facts, replica.wanted);
    if (!replica.steps[0]?.startsWith('await')) replica.milestone = undefined;
    if (mayOpenLiveFeeds(facts) && !facts.hasLiveFeeds) replica.steps.push('openLiveFeed');
  }

  private deliver(reader: Reader) {
    if (reader.next < this.head) this.inCore.add(reader.next++);
  }

  private take(step: Step | 'openLiveFeed', replica: Replica): unknown {
    const { roster, live } = this;
    const hasPassed = (reader?: Reader) => {
      replica.milestone ??= this.head;
      return reader !== undefined && reader.next >= replica.milestone;
    };
    switch (step) {
      case 'awaitRoster':
        return hasPassed(roster);
      case 'awaitLiveFeeds':
      case 'awaitLiveFeedsAtHead':
        return hasPassed(live);
      case 'pinStarts':
        return true;
      case 'raiseFlag':
        return (this.isFlagged = true);
      case 'oweEverything':
        return ++this.debts;
      case 'drainRoster':
        if (this.isFlagged && roster.runs) roster.next = this.head;
        return this.isFlagged;
      case 'suspendRoster':
        return !(roster.runs = false);
      case 'rewindRoster':
        return (roster.next = replica.milestone ?? this.head);
      case 'resumeRoster':
        replica.milestone = undefined;
        return (roster.runs = true);
      case 'lowerFlag':
        return !(this.isFlagged = false);
      case 'removeLiveFeeds':
        replica.milestone = this.live = undefined;
        return true;
      case 'openLiveFeed':
        this.debts++;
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
      .constantFrom('mine', 'rosterDelivers', 'liveDelivers', 'historyDelivers')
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
        world.rosterDelivers();
        world.liveDelivers();
        world.historyDelivers();
      }
      const isContract = wanted === 'contract';
      expect(world.facts).toMatchObject({
        isFlagged: isContract,
        hasLiveFeeds: isContract,
        rosterRuns: !isContract,
      });
      expect(world.inCore.size).toBe(world.head);
    }),
    { numRuns: 2000 },
  );
});

test('with no wish, a namespace keeps its layout, and a stream that an operator suspended stays so', () => {
  const pool = { isFlagged: false, rosterRuns: true, hasLiveFeeds: false, isSettled: false };
  expect(plan(pool)).toEqual([]);
  expect(plan({ ...pool, rosterRuns: false })).toEqual([]);
  expect(plan({ isFlagged: true, rosterRuns: false, hasLiveFeeds: true, isSettled: true })).toEqual(
    [],
  );
});
