import { pino } from 'pino';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { fc } from '../../../test/support/seeded.js';
import { backgroundCall } from '../../blockchain/call.js';
import { UnexpectedAnswer } from '../../blockchain/errors.js';
import type { Listener } from '../../blockchain/streams/records.js';
import type { StreamApi } from '../../blockchain/streams/stream-api.js';
import { signatureOf } from '../../erc1155/abi.js';
import { EVENTS, LABELS_BY_SIGNATURE, type Label } from '../../erc1155/contract-abi.js';
import type { ChainLog } from '../../erc1155/decode-log.js';
import { parseLocator } from '../../erc1155/locator.js';
import { blockOf, positionOf } from '../../erc1155/position.js';
import { newPoolRecord, startingAt } from '../../store/pool-records.js';
import { RecordList } from '../../store/record-list.js';
import { subscriptionOf } from '../../store/subscriptions.js';
import type { ChainReader, Page, Query, ReaderName } from '../chain-reader.js';
import type { AddressedLog, LogBatch } from '../sink.js';
import { CursorLoop } from './cursor-loop.js';
import type { ReadContext } from './cursor-read.js';
import { DeliveryMemory } from './delivery-memory.js';
import { ensureLiveCursors } from './live-cursors.js';
import { LogRouter } from './log-router.js';
import { OpenCursors } from './open-cursors.js';

const CONTRACT = `0x${'ab'.repeat(20)}` as const;
const POOL_IDS = [1, 2, 3];

const RECHECK_MS = 4000;
const SILENT = pino({ enabled: false });
const ignore = () => undefined;

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance', 'Date'] }));
afterEach(() => void vi.useRealTimers());

/** evmconnect's records, a chain, and core. Every call waits until the test lets it go on. */
class World {
  readonly logs: ChainLog[] = [];
  head = 0;
  readonly replicas: Replica[];
  /** The replica that core's socket leads to. The other runs on, but gets no ack. */
  coreAt = 0;
  /** For each pool, the logs that core has, in the order of their first arrival. */
  readonly inCore = new Map<number, ChainLog[]>();
  readonly waiting: (() => void)[] = [];
  records: Listener[] = [];
  /** Logs that the readers omit, and until when. A recheck is promised only for a shorter lag than a round. */
  readonly hidden = new Map<ChainLog, number>();
  /** The ids of records whose next write fails. */
  readonly unwritable = new Set<string>();
  private recordCount = 0;

  constructor(readonly recheckMs: number) {
    this.replicas = [new Replica(this, 'node'), new Replica(this, 'node')];
  }

  mine(label: Label, fields: ChainLog['fields'], isSameBlock: boolean) {
    // A block that a reader may have seen is closed.
    if (!isSameBlock) this.head++;
    const count = this.logs.length;
    const info = {
      ...{ blockNumber: String(this.head), transactionIndex: '0', logIndex: String(count) },
      ...{ transactionHash: `0x${count}`, address: CONTRACT },
      signature: String(signatureOf(EVENTS[label])),
    };
    this.logs.push({ info, fields });
    return this.logs[count] as ChainLog;
  }

  write(name: string): Listener {
    const id = String(++this.recordCount).padStart(6, '0');
    const record = { id, name, catchingUp: false };
    this.records.unshift(record);
    return record;
  }

  /** On a replica that does not crash. */
  async activate(id: number) {
    if (this.inCore.has(id)) return;
    this.inCore.set(id, []);
    const pool = parseLocator(`address=${CONTRACT}&type=fungible&startId=${id}&endId=${id}`);
    const subscription = subscriptionOf(CONTRACT, { pool, poolData: `ns|${id}` });
    const list = new RecordList(
      { id: 'records', name: 'records' },
      apiOf(this, () => this.turn()),
    );
    await list.add(newPoolRecord(subscription, 'activated', startingAt(0)), backgroundCall(SILENT));
  }

  hide(log: ChainLog) {
    this.hidden.set(log, performance.now() + RECHECK_MS / 2);
  }

  hides(log: ChainLog) {
    return performance.now() < (this.hidden.get(log) ?? 0);
  }

  has(text: string) {
    return this.records.some(({ name }) => name.includes(text));
  }

  /** As the relay and core do. */
  receive({ log, listener, onlyIfCurrent }: AddressedLog) {
    const had = this.inCore.get(Number(listener.pool?.startId)) ?? [];
    const isCurrent = lastApprovals(this.logs)[String(log.fields.operator)] === log.fields.approved;
    if (!had.includes(log) && (isCurrent || !onlyIfCurrent)) had.push(log);
  }

  turn() {
    return new Promise<void>((resolve) => this.waiting.push(resolve));
  }

  async letGoOn(choice: number) {
    this.waiting.splice(choice % this.waiting.length, 1)[0]?.();
    await new Promise(setImmediate);
  }
}

function apiOf(world: World, turn: () => Promise<void>) {
  const api: Partial<StreamApi> = {
    listListeners: (_, __, limit) =>
      turn().then(() => structuredClone(world.records.slice(0, limit))),
    createListener: (_, { name }) => turn().then(() => world.write(name)),
    async deleteListener(id) {
      await turn();
      world.records = world.records.filter((one) => one.id !== id);
    },
    async updateListener(id, { name }) {
      await turn();
      if (world.unwritable.delete(id)) throw new UnexpectedAnswer(500, 'a write has failed');
      Object.assign(world.records.find((one) => one.id === id) ?? {}, { name });
    },
  };
  return api as StreamApi;
}

/** One process. After a crash, none of its calls returns. */
class Replica implements ChainReader {
  readonly margin: number;
  readonly lifetime = new AbortController();
  isBusy = false;
  failsNext = false;
  private readonly call = backgroundCall(SILENT, this.lifetime.signal);
  private readonly cursors: OpenCursors;
  private readonly loop: CursorLoop;
  private readonly settings;
  private readonly context: ReadContext;
  private relayed = Promise.resolve(true);

  constructor(
    private readonly world: World,
    readonly name: ReaderName,
  ) {
    this.margin = name === 'node' ? 0 : 2;
    this.settings = { earliestBlock: 0, feedQuietMs: 1000, recheckMs: world.recheckMs };
    const api = apiOf(world, () => this.turn());
    const cursors = (this.cursors = new OpenCursors(
      new RecordList({ id: 'records', name: 'records' }, api),
    ));
    const sink = {
      deliver: (batch: LogBatch) => (this.relayed = this.relayed.then(() => this.relay(batch))),
    };
    const reports = { onRecovered: ignore, onUndecodable: () => expect.unreachable() };
    const router = new LogRouter(cursors, sink, new DeliveryMemory(), reports);
    const hooks = { wake: ignore, reportFailure: ignore };
    const { settings, call } = this;
    this.context = { cursors, reader: this, router, settings, hooks };
    this.loop = new CursorLoop(this.context, call);
  }

  get head() {
    return this.world.head;
  }

  async lastBlock() {
    await this.turn();
    return this.world.head;
  }

  async *read(
    { labels, from, to = Infinity, wants }: Query,
    { signal } = this.call,
  ): AsyncGenerator<Page> {
    for (let through = from - 1; ;) {
      await this.turn();
      signal.throwIfAborted();
      if (this.failsNext && !(this.failsNext = false)) throw new Error('refused');
      const after = through;
      // Streams go on past the last block that is needed.
      const last = Math.min(this.name === 'node' ? to : Infinity, this.world.head);
      through = Math.max(after, Math.min(after + 3, last));
      const logs = this.world.logs
        .filter((log) => blockOf(log) > after && blockOf(log) <= through && !this.world.hides(log))
        .filter((log) => labels.includes(LABELS_BY_SIGNATURE.get(log.info.signature) as Label));
      yield { logs: logs.filter((log) => wants?.(log) ?? true), through };
      if (through >= to) return;
    }
  }

  /** As the reconciler does. */
  async pass() {
    if (this.isBusy) return;
    this.isBusy = true;
    const { cursors, call } = this;
    await cursors.list.refresh(call);
    await ensureLiveCursors(this.context, call);
    await this.loop.step().catch((error) => expect(error).toBeInstanceOf(UnexpectedAnswer));
    await cursors.list.remove(cursors.needless, call);
    this.isBusy = false;
  }

  private async relay(batch: LogBatch) {
    const logs = batch.pick();
    if (logs.length > 0) {
      do await this.turn();
      while (this.world.replicas[this.world.coreAt] !== this);
      for (const log of logs) this.world.receive(log);
      // A crash here loses the ack.
      await this.turn();
    }
    batch.onAcked?.();
    return true;
  }

  private async turn() {
    await this.world.turn();
    vi.advanceTimersByTime(1);
    if (this.lifetime.signal.aborted) await new Promise(() => undefined);
  }
}

function lastApprovals(logs: ChainLog[]) {
  const approvals = logs.filter(({ fields }) => 'approved' in fields);
  return Object.fromEntries(approvals.map(({ fields }) => [fields.operator, fields.approved]));
}

type Move = (world: World) => unknown;

const which = fc.nat(1);
const poolId = fc.constantFrom(...POOL_IDS);
const anyLog = fc.oneof(
  poolId.map((id) => ['TransferSingle', { id: String(id) }] as const),
  fc
    .record({
      account: fc.constant('a'),
      operator: fc.constantFrom('x', 'y'),
      approved: fc.boolean(),
    })
    .map((fields) => ['ApprovalForAll', fields] as const),
);
const block = fc.array(anyLog, { maxLength: 3 }).map((logs): Move => (world) => {
  if (logs.length === 0) world.head++;
  logs.forEach(([label, fields], position) => world.mine(label, fields, position > 0));
});
const crashTo = (reader: fc.Arbitrary<ReaderName>) =>
  fc.tuple(which, reader).map(([one, name]): Move => (world) => {
    world.replicas[one]?.lifetime.abort();
    world.replicas[one] = new Replica(world, name);
  });
const everyday = [
  {
    weight: 60,
    arbitrary: fc.nat().map(
      (choice): Move =>
        (world) =>
          world.letGoOn(choice),
    ),
  },
  {
    weight: 8,
    arbitrary: which.map(
      (one): Move =>
        (world) =>
          void world.replicas[one]?.pass(),
    ),
  },
  { weight: 6, arbitrary: block },
  { weight: 2, arbitrary: fc.constant<Move>(() => vi.advanceTimersByTime(500)) },
  poolId.map(
    (id): Move =>
      (world) =>
        void world.activate(id),
  ),
  which.map(
    (one): Move =>
      (world) =>
        (world.coreAt = one),
  ),
  which.map(
    (one): Move =>
      (world) =>
        Object.assign(world.replicas[one] ?? {}, { failsNext: true }),
  ),
  fc.constant<Move>((world) => world.unwritable.add(world.records[0]?.id ?? '')),
];

/** Plays `moves`, and then lets one replica work undisturbed until it must be done. */
async function play(moves: Move[], recheckMs: number) {
  const world = new World(recheckMs);
  void world.activate(1);
  for (const move of moves) await move(world);

  world.hidden.clear();
  world.replicas[1 - world.coreAt]?.lifetime.abort();
  for (let round = 0; round < 60; round++) {
    void world.replicas[world.coreAt]?.pass();
    for (let turn = 0; turn < 25; turn++) await world.letGoOn(0);
    vi.advanceTimersByTime(RECHECK_MS / 8);
  }
  expect(world.has('backfill.')).toBe(false);
  for (const [id, had] of world.inCore) {
    const transfersIn = (logs: ChainLog[]) => logs.filter(({ fields }) => fields.id === String(id));
    expect(transfersIn(had).map(positionOf).sort()).toEqual(
      transfersIn(world.logs).map(positionOf),
    );
    expect(lastApprovals(had)).toEqual(lastApprovals(world.logs));
  }
  return world;
}

const movesOf = (...more: fc.Arbitrary<Move>[]) =>
  fc.array(fc.oneof(...everyday, ...more), { minLength: 200, maxLength: 700 });
const RUNS = { endOnFailure: true, numRuns: 80 };

test('with two replicas that crash, core gets every transfer and each current approval, without rechecks', async () => {
  const moves = movesOf(crashTo(fc.constantFrom('node', 'streams')));
  await fc.assert(
    fc.asyncProperty(moves, async (moves) => void (await play(moves, 0))),
    RUNS,
  );
});

test('with one replica that crashes and changes its reader, a pool gets every approval, in order', async () => {
  const property = async (moves: Move[]) => {
    const alone = moves.map((move): Move => (world) => {
      world.coreAt = 0;
      world.replicas[1]?.lifetime.abort();
      return move(world);
    });
    const world = await play([...alone, (one) => (one.coreAt = 0)], 0);
    const approvalsIn = (logs: ChainLog[]) => logs.filter(({ fields }) => 'approved' in fields);
    for (const had of world.inCore.values())
      expect(approvalsIn(had)).toEqual(approvalsIn(world.logs));
  };
  const moves = movesOf(crashTo(fc.constantFrom('node', 'streams')));
  await fc.assert(fc.asyncProperty(moves, property), RUNS);
});

test('a recheck brings what a reader has omitted', async () => {
  const omitted = anyLog.map(([label, fields]): Move => (world) => {
    world.hide(world.mine(label, fields, false));
  });
  const shown = fc.constant<Move>((world) => world.hidden.clear());
  const moves = movesOf(omitted, shown, crashTo(fc.constantFrom('node', 'streams')));
  await fc.assert(
    fc.asyncProperty(moves, async (moves) => void (await play(moves, RECHECK_MS))),
    RUNS,
  );
});

test.for([
  ['node', 'new blocks'],
  ['node', 'a history'],
  ['streams', 'new blocks'],
  ['streams', 'a history'],
] as const)(
  'an omitted approval does not become current after a crash, on %s and in %s',
  async ([reader, where]) => {
    const start: Move = (world) => {
      for (const replica of world.replicas) replica.lifetime.abort();
      world.replicas[0] = new Replica(world, reader);
    };
    const runUntil =
      (isOver: (world: World) => unknown): Move =>
      async (world) => {
        for (let turn = 0; !isOver(world); turn++) {
          if (turn > 5000) throw new Error('it does not get on');
          void world.replicas[0]?.pass();
          await world.letGoOn(0);
        }
      };
    const approveAndRevoke: Move = (world) => {
      const fields = { account: 'a', operator: 'x' };
      world.hide(world.mine('ApprovalForAll', { ...fields, approved: true }, false));
      world.mine('ApprovalForAll', { ...fields, approved: false }, false);
    };
    const settled = runUntil((world) => world.has('live.') && !world.has('backfill.'));
    const revoked = runUntil((world) => world.inCore.get(1)?.length);
    const before = where === 'new blocks' ? [settled] : [];
    const world = await play([start, ...before, approveAndRevoke, revoked, start], RECHECK_MS);
    expect(lastApprovals(world.inCore.get(1) ?? [])).toEqual({ x: false });
  },
);
