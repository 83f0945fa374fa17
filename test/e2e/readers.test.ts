import { expect, test } from 'vitest';
import { ALICE, BOB, CAROL, DAVE } from '../support/chain.js';
import { FussyNode, refusalOf, resultOf } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import type { Env } from '../support/program.js';
import { until } from '../support/wait.js';
import { useWorld, type Space } from './on-chain.js';
import { COINS, scripted } from './scripted.js';

const world = useWorld({ FEED_QUIET_SECONDS: '1' });

const fromNode = (RPC_URL = world.chain.anvil.url) => ({ RPC_URL, RPC_CONFIRMATIONS: '0' });

async function behindFussyNode(env: Env = {}, path = '') {
  const node = new FussyNode();
  const url = await node.inFrontOf(world.chain.anvil.url);
  const ns = await world.namespace(await world.replica({ ...fromNode(url + path), ...env }));
  return { node, ns, owner: await Outsider.deploy(world.chain) };
}

async function running(ns: Space) {
  const streams = (await world.streamsOf(ns)).filter(({ suspended }) => !suspended);
  return streams.map(({ name }) => name.split('|')[1] ?? 'main');
}

test('core gets the same events from either reader, and with the node no stream runs', async () => {
  const spaces = [await world.namespace(), await world.namespace(await world.replica(fromNode()))];
  const [ofStreams, ofNode] = spaces as [Space, Space];
  const owner = await Outsider.deploy(world.chain);
  await owner.mixed(5);
  for (const ns of spaces) await ns.poolOver(owner.address, 1, 2);
  for (const ns of spaces) await world.historiesEnded(ns);
  await owner.mixed(5);
  await owner.send('mint', [BOB, 1, 77, '0x6869']);

  const eventsOf = async (ns: Space) => {
    await ns.mintOf(77);
    const texts = ns.core.events.map((event) => JSON.stringify(event).replaceAll(ns.name, 'ns'));
    return texts.sort().map((text) => JSON.parse(text));
  };
  const events = await eventsOf(ofNode);
  expect(events).toHaveLength(17);
  expect(events).toEqual(await eventsOf(ofStreams));
  expect(await running(ofNode)).toEqual([]);
  expect(await ofNode.pools()).toMatchObject([
    { reader: 'node', block: String(await world.chain.head()), blocksBehind: 0 },
  ]);
  const hints = spaces.map(
    ({ connector }) => connector.output.split('RPC_URL is not set').length - 1,
  );
  expect(hints).toEqual([1, 0]);
});

test.concurrent('RPC_URL can be set and unset, with nothing lost', async () => {
  const owner = await Outsider.deploy(world.chain);
  const ns = await world.namespace(await world.replica());
  await ns.poolOver(owner.address, 1);
  let amount = 0;

  async function restartWith(env: Env, status: object, streams: string[]) {
    await ns.connector.stop();
    await owner.mint(++amount);
    ns.connector = await world.replica(env);
    ns.core = await ns.connector.join(ns.name);
    await until('the change', async () => {
      expect(await ns.pools()).toMatchObject([{ ...status, histories: [] }]);
      return String(await running(ns)) === String(streams);
    });
    await owner.mint(++amount);
    for (const one of [amount - 1, amount]) await ns.mintOf(one);
  }

  await restartWith(fromNode(), { reader: 'node' }, []);
  await restartWith({}, { reader: 'streams' }, ['follow']);
  await restartWith(fromNode(), { reader: 'node' }, []);
});

test.concurrent.for(['set', 'unset'])(
  'an approval that is given and revoked while RPC_URL is being %s reaches core as both events, in order',
  async (change) => {
    const [before, after] = change === 'set' ? [{}, fromNode()] : [fromNode(), {}];
    const owner = await Outsider.deploy(world.chain);
    const ns = await world.namespace(await world.replica(before));
    await ns.poolOver(owner.address, 1);
    await owner.approve(CAROL, true);
    await ns.core.event('token-approval');
    await world.historiesEnded(ns);
    await ns.connector.stop();

    await owner.approve(BOB, true);
    await owner.approve(BOB, false);
    ns.connector = await world.replica(after);
    ns.core = await ns.connector.join(ns.name);
    await owner.approve(DAVE, true);
    await ns.core.event('token-approval', ({ operator }) => operator === DAVE);
    expect(ns.approvalsOf(BOB)).toEqual([true, false]);
  },
);

test('a recheck brings what the first has missed, in a history too, and repeats nothing', async () => {
  const { node, ns, owner } = await behindFussyNode({ RECHECK_SECONDS: '4' });
  const omitted = new Set<string>();
  // Only the second log of a block, so that no bloom gives the omission away.
  const isKept = ({ logIndex, transactionHash }: Json) =>
    Number(logIndex) === 0 || omitted.has(transactionHash) || !omitted.add(transactionHash);
  node.add(async (request, usual) => {
    const answer = await usual();
    return request.method === 'eth_getLogs'
      ? resultOf(request, answer.result.filter(isKept))
      : answer;
  });

  await owner.mintInOneBlock(2);
  await ns.poolOver(owner.address, 1);
  await world.historiesEnded(ns);
  await owner.mintInOneBlock(2);
  await until(
    'both to be counted',
    async () => (await ns.connector.metric('ff_events_recovered_total')) === 2,
  );
  await ns.connector.logged('a recheck found events that the first reading had missed');
  const ids = ns.core.events.map(({ data }) => data.id);
  expect([ids.length, new Set(ids).size]).toEqual([4, 4]);
});

test("a contract that the node refuses holds up no other, is shown to stand still, and the URL's key is shown nowhere", async () => {
  const key = 'v3/s3cr3tK3y0123456789';
  const { node, ns, owner } = await behindFussyNode({}, `/${key}`);
  const other = await Outsider.deploy(world.chain);
  for (const { address } of [owner, other]) await ns.poolOver(address, 1);
  await world.historiesEnded(ns);
  const mend = node.add((request, usual) =>
    request.method === 'eth_getLogs' && request.params[0].address.includes(owner.address)
      ? refusalOf(request, `the plan of ${node.url}/${key} does not cover this`)
      : usual(),
  );
  await owner.mint(1);
  await other.mint(2);
  await ns.mintOf(2);

  const { cause } = await ns.connector.logged('a feed stands still');
  expect(cause).toContain('does not cover this');
  expect(await ns.pools()).toMatchObject([
    { stalled: true, blocksBehind: 2 },
    { stalled: false, blocksBehind: 0 },
  ]);
  expect(await ns.connector.metric('ff_event_cursor_lag_blocks{cursor="live"}')).toBe(2);
  const pages = ['/metrics', '/status.json', `/api/v1/pools?namespace=${ns.name}`];
  const shown = await Promise.all(pages.map((path) => ns.connector.root.ok('GET', path)));
  expect(JSON.stringify([ns.connector.output, ...shown])).not.toContain('s3cr3t');

  mend();
  await ns.mintOf(1);
  await ns.connector.logged('a feed has stopped standing still');
});

test('RPC_URL is refused on ethconnect, with the reason', async () => {
  const { connector, api } = await scripted({ upstream: { kind: 'ethconnect' }, env: fromNode() });
  const reason =
    /^RPC_URL needs evmconnect, and this is ethconnect, which numbers logs its own way/;
  const core = await connector.connect();
  core.send({ type: 'start', namespace: 'ns' });
  expect((await core.frame('protocol_error')).error).toMatch(reason);
  const request = { namespace: 'ns', type: 'fungible', signer: ALICE };
  expect((await api.post('/createpool', request)).body.message).toMatch(reason);
});

test('a listener that cannot be made leaves no stream behind', async () => {
  const { upstream, records, connector, activate } = await scripted();
  const isOfRead = ({ method, body }: Json) =>
    method === 'POST' && /^(history|live)\|/.test(body.name);
  const mend = upstream.always(isOfRead, { status: 500, body: { error: 'FF00177: disk full' } });
  await activate(COINS);
  await connector.join('ns');

  const temporary = () =>
    [...records.streams.values()].filter(({ name }) => name.includes('|history|'));
  await until('many attempts', () => upstream.seen.filter(isOfRead).length >= 15);
  // Those of the last attempts, at three reads each.
  expect(temporary().length).toBeLessThanOrEqual(6);
  mend();
  await until('the live stream', () => records.listenersNamed('live|').length);
});
