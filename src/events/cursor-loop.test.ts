import { pino } from 'pino';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import { backgroundCall } from '../blockchain/call.js';
import { UnexpectedAnswer } from '../blockchain/errors.js';
import type { Listener } from '../blockchain/streams/records.js';
import type { StreamApi } from '../blockchain/streams/stream-api.js';
import { signatureOf } from '../erc1155/abi.js';
import { EVENTS, LABELS_BY_SIGNATURE, POOL_LABELS, type Label } from '../erc1155/contract-abi.js';
import type { ChainLog } from '../erc1155/decode-log.js';
import { parseLocator } from '../erc1155/locator.js';
import { CursorStore } from '../store/cursor-store.js';
import { newBackfill, type ReaderName } from '../store/cursor.js';
import { formatListenerName } from '../store/listener-name.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import type { Namespace } from '../store/namespace-view.js';
import { PoolRegistry } from '../store/pool-registry.js';
import { subscriptionKeyOf } from '../store/subscriptions.js';
import type { ChainReader, Page, Query } from './chain-reader.js';
import { CursorLoop } from './cursor-loop.js';
import { DeliveryMemory } from './delivery-memory.js';
import { ensureLiveCursors } from './live-cursors.js';
import { LogRouter } from './log-router.js';
import { blockOf, positionOf } from './position.js';
import type { AddressedLog, LogBatch } from './sink.js';

const CONTRACT = `0x${'ab'.repeat(20)}` as const;
const POOL_IDS = [1, 2, 3];
const VIEW = { registry: { id: 'registry' }, cursors: { id: 'cursors' } } as Namespace;
const RECHECK_MS = 4000;
const SILENT = pino({ enabled: false });
const ignore = () => undefined;

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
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
  /** Logs that the readers omit for now. */
  readonly hidden = new Set<ChainLog>();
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

  write(streamId: string, name: string, fromBlock = 0): Listener {
    const id = String(++this.recordCount).padStart(6, '0');
    const record = { id, streamId, name, fromBlock, address: CONTRACT, catchingUp: false };
    this.records.unshift(record);
    return record;
  }

  /** As `PoolListeners` does, on a replica that does not crash. */
  async activate(id: number) {
    if (this.inCore.has(id)) return;
    this.inCore.set(id, []);
    const pool = parseLocator(`address=${CONTRACT}&type=fungible&startId=${id}&endId=${id}`);
    const owner = { address: CONTRACT, pool, poolData: `ns|${id}` };
    const names = POOL_LABELS.map((label) => formatListenerName({ ...owner, label }));
    for (const name of names.slice(0, -1)) this.write('registry', name);
    const scope = { contract: CONTRACT, subscription: subscriptionKeyOf(owner), from: 0 };
    const backfills = (['approvals', 'transfers'] as const).map((kinds) =>
      newBackfill({ ...scope, kinds, reading: 'first' }),
    );
    const store = storeOn(apiOf(this, () => this.turn()));
    await store.add(VIEW, backfills, backgroundCall(SILENT));
    this.write('registry', String(names.at(-1)));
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

function storeOn(api: StreamApi) {
  const unused = undefined as never;
  return new CursorStore(api, new NamespaceStreams(unused, api, unused, unused));
}

function apiOf(world: World, turn: () => Promise<void>) {
  const list = async (id: string, _: unknown, limit?: unknown) => {
    await turn();
    const all = world.records.filter(({ streamId }) => streamId === id);
    return all.slice(0, typeof limit === 'number' ? limit : undefined).map((one) => ({ ...one }));
  };
  const api: Partial<StreamApi> = {
    listListeners: list,
    listListenersSince: list,
    createListener: (id, { name, fromBlock }) =>
      turn().then(() => world.write(id, name, Number(fromBlock))),
    async deleteListener(id) {
      await turn();
      world.records = world.records.filter((one) => one.id !== id);
    },
    async recordFromBlock(id, fromBlock, _, name) {
      await turn();
      if (world.unwritable.has(id)) throw new UnexpectedAnswer(500, 'a write has failed');
      Object.assign(
        world.records.find((one) => one.id === id) ?? {},
        { fromBlock },
        name && { name },
      );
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
  private readonly registry: PoolRegistry;
  private readonly loop: CursorLoop;
  private readonly settings;
  private relayed: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly world: World,
    readonly name: ReaderName,
  ) {
    this.margin = name === 'node' ? 0 : 2;
    this.settings = { earliestBlock: 0, feedQuietMs: 1000, recheckMs: world.recheckMs };
    const api = apiOf(world, () => this.turn());
    this.registry = new PoolRegistry(VIEW, api, storeOn(api));
    const sink = {
      deliver: (batch: LogBatch) => (this.relayed = this.relayed.then(() => this.relay(batch))),
    };
    const reports = { onRecovered: ignore, onUndecodable: () => expect.unreachable() };
    const router = new LogRouter(this.registry, sink, new DeliveryMemory(), reports);
    const hooks = { poolLayoutThrough: () => undefined, wake: ignore, onFailure: ignore };
    this.loop = new CursorLoop(this.registry, this, router, this.settings, hooks, this.call);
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
        .filter(
          (log) => blockOf(log) > after && blockOf(log) <= through && !this.world.hidden.has(log),
        )
        .filter((log) => labels.includes(LABELS_BY_SIGNATURE.get(log.info.signature) as Label));
      yield { logs: logs.filter((log) => wants?.(log) ?? true), through };
      if (through >= to) return;
    }
  }

  /** As the reconciler does. */
  async pass() {
    if (this.isBusy) return;
    this.isBusy = true;
    await this.registry.refresh(performance.now(), this.call);
    await ensureLiveCursors(this.registry, this, this.settings, this.call);
    await this.loop.step();
    await this.registry.flush(this.call);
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
  expect(world.records.filter(({ name }) => name.startsWith('owed|'))).toEqual([]);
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

test('with two replicas that crash, core gets every transfer and each current approval, without a second look', async () => {
  const moves = movesOf(crashTo(fc.constantFrom('node', 'streams')));
  await fc.assert(
    fc.asyncProperty(moves, async (moves) => void (await play(moves, 0))),
    RUNS,
  );
});

test('with one replica that crashes, a pool gets every approval, in order', async () => {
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
  await fc.assert(fc.asyncProperty(movesOf(crashTo(fc.constant('node'))), property), RUNS);
});

test('the second look brings what a reader has omitted', async () => {
  const omitted = anyLog.map(([label, fields]): Move => (world) => {
    world.hidden.add(world.mine(label, fields, false));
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
      world.hidden.add(world.mine('ApprovalForAll', { ...fields, approved: true }, false));
      world.mine('ApprovalForAll', { ...fields, approved: false }, false);
    };
    const has = (world: World, prefix: string) =>
      world.records.some(({ name }) => name.startsWith(prefix));
    const settled = runUntil((world) => has(world, 'cursor|') && !has(world, 'owed|'));
    const revoked = runUntil((world) => world.inCore.get(1)?.length);
    const before = where === 'new blocks' ? [settled] : [];
    const world = await play([start, ...before, approveAndRevoke, revoked, start], RECHECK_MS);
    expect(lastApprovals(world.inCore.get(1) ?? [])).toEqual({ x: false });
  },
);
