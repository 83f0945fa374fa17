import { describe, expect, test } from 'vitest';
import { signatureOf } from '../../src/erc1155/abi.js';
import { BUILT_IN_ROWS } from '../../src/erc1155/method-rows.js';
import { sampleArtifact, type Artifact } from '../../src/sandbox/artifact.js';
import { EXTENSION_MINT, FAMILIES } from '../families/families.js';
import { ALICE, BOB, CAROL, fixture, wizardArtifact } from '../support/chain.js';
import { scratchFile } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { useWorld, type Space } from './on-chain.js';

const world = useWorld();

/** The first ids of the sample's layout, which other contracts may use as well. */
const SAMPLE_COINS = 1n << 128n;
const SAMPLE_ART = (1n << 255n) | (2n << 128n);
const sampleArtOn = (ns: Space, address: string) =>
  ns.poolOver(address, SAMPLE_ART, SAMPLE_ART + (1n << 128n) - 1n);

describe('each row of the table', () => {
  const called = new Set<string>();

  /** Does one operation, and checks which method the chain saw. */
  async function expectCall(
    ns: Space,
    artifact: Artifact,
    route: string,
    body: object,
    name: string,
  ) {
    const { transactionHash } = (await ns.transact(route, body)).blockchain.info;
    const signature = String(await world.chain.methodOf(transactionHash, artifact));
    expect(signature.split('(')[0]).toBe(name);
    called.add(signature);
  }

  test('Zora before 2.9 has a batch mint', async () => {
    const ns = await world.namespace();
    const artifact = fixture('ZoraLike');
    const coins = await ns.poolOver(await world.chain.deploy(artifact), 1);
    const fields = { to: BOB, amount: '2', config: { batch: [{ amount: '3' }] } };
    const request = (await ns.withInterface(artifact, coins))('mint', fields);
    await expectCall(ns, artifact, '/mint', request, 'adminMintBatch');
    expect(await world.chain.balance(coins, BOB)).toBe('5');
  });

  test.for([
    ['EnjinLike', 'mint'],
    ['EnjinMixedLike', 'mintFungible'],
  ] as const)('%s airdrops with %s', async ([name, method]) => {
    const ns = await world.namespace();
    const artifact = fixture(name);
    const coins = await ns.poolOver(await world.chain.deploy(artifact), 1);
    const config = { method, batch: [{ to: CAROL, amount: '3' }] };
    const request = (await ns.withInterface(artifact, coins))('mint', {
      to: BOB,
      amount: '2',
      config,
    });
    await expectCall(ns, artifact, '/mint', request, method);
    expect([
      await world.chain.balance(coins, BOB),
      await world.chain.balance(coins, CAROL),
    ]).toEqual(['2', '3']);
  });

  test("Enjin's mixed contract numbers its own tokens", async () => {
    const ns = await world.namespace();
    const artifact = fixture('EnjinMixedLike');
    const art = await ns.poolOver(await world.chain.deploy(artifact), 100, 199);
    const request = (await ns.withInterface(artifact, art))('mint', { to: BOB, amount: '2' });
    await expectCall(ns, artifact, '/mint', request, 'mintNonFungible');
    expect(await world.chain.balance(art, BOB, 2)).toBe('1');
  });

  test("the sample's and the standard's methods", async () => {
    const ns = await world.namespace();
    const [coins, art] = [await ns.createPool('fungible'), await ns.createPool('nonfungible')];
    const expectOn = (poolLocator: string, route: string, fields: object, method: string) =>
      expectCall(ns, sampleArtifact(), route, { poolLocator, amount: '1', ...fields }, method);

    await expectOn(coins, '/mint', { to: ALICE, amount: '9' }, 'mintFungible');
    await expectOn(
      art,
      '/mint',
      { to: ALICE, config: { batch: [{ to: CAROL }] } },
      'mintNonFungibleWithURI',
    );
    await expectOn(
      art,
      '/mint',
      { to: ALICE, config: { method: 'mintNonFungible' } },
      'mintNonFungible',
    );
    await expectOn(coins, '/transfer', { from: ALICE, to: BOB }, 'safeTransferFrom');
    const batch = [{ poolLocator: art, tokenIndex: '3' }];
    await expectOn(
      coins,
      '/transfer',
      { from: ALICE, to: BOB, config: { batch } },
      'safeBatchTransferFrom',
    );
    await expectOn(coins, '/burn', { from: ALICE }, 'burn');
    await expectOn(coins, '/approval', { operator: BOB }, 'setApprovalForAllWithData');
    const revoke = { operator: BOB, approved: false, config: { method: 'setApprovalForAll' } };
    await expectOn(coins, '/approval', revoke, 'setApprovalForAll');

    const { chain } = world;
    expect([await chain.balance(coins, ALICE), await chain.balance(coins, BOB)]).toEqual([
      '6',
      '2',
    ]);
    expect([await chain.balance(art, CAROL, 2), await chain.balance(art, BOB, 3)]).toEqual([
      '1',
      '1',
    ]);
    expect(await (await chain.contract(chain.sample)).isApprovedForAll(ALICE, BOB)).toBe(false);
  });

  test('has been called by the tests above, or is by test/families', () => {
    const published = [...FAMILIES.flatMap(({ mint, burn }) => [...mint, ...burn]), EXTENSION_MINT];
    const tested = new Set([...called, ...published]);
    expect(BUILT_IN_ROWS.filter(({ signature }) => !tested.has(signature))).toEqual([]);
  });
});

describe("a pool in the sample's id layout, without an interface", () => {
  test("on a standard contract gets the standard's methods", async () => {
    const ns = await world.namespace();
    const address = await world.chain.deploy(wizardArtifact(), ALICE);
    const coins = { poolLocator: await ns.poolOver(address, SAMPLE_COINS) };
    const art = { poolLocator: await sampleArtOn(ns, address), tokenIndex: '7' };
    for (const token of [coins, art]) {
      await ns.transact('/mint', { ...token, to: ALICE, amount: '5' });
      await ns.transact('/burn', { ...token, from: ALICE, amount: '2' });
    }
    await ns.transact('/approval', { ...coins, operator: BOB });
    await ns.transact('/transfer', { ...art, signer: BOB, from: ALICE, to: BOB, amount: '2' });
    expect(await world.chain.balance(coins.poolLocator, ALICE)).toBe('3');
    expect(await world.chain.balance(art.poolLocator, ALICE, 7)).toBe('1');
  });

  test('on a standard contract is told the reason of the method that exists', async () => {
    const ns = await world.namespace();
    const poolLocator = await ns.poolOver(
      await world.chain.deploy(wizardArtifact(), ALICE),
      SAMPLE_COINS,
    );
    const { body } = await ns.post('/mint', { poolLocator, signer: BOB, to: BOB, amount: '1' });
    expect(body.message).toContain(`OwnableUnauthorizedAccount("${BOB}")`);
  });

  test("on Enjin's mixed contract approves, and is told what a mint needs", async () => {
    const ns = await world.namespace();
    const poolLocator = await ns.poolOver(
      await world.chain.deploy(fixture('EnjinMixedLike')),
      SAMPLE_COINS,
    );
    expect(await ns.transact('/approval', { poolLocator, operator: BOB })).toMatchObject({
      approved: true,
    });

    const mint = { poolLocator, to: BOB, amount: '1' };
    expect((await ns.post('/mint', mint)).body.message).toBe(
      'give the pool an interface or set config.method: the assumed mintFungible(uint256,address[],uint256[],bytes) or mint(address,uint256,uint256,bytes) is missing, or reverts without a reason',
    );
    await ns.transact('/mint', { ...mint, config: { method: 'mintFungible' } });
  });

  test.for([{}, { gas: '500000' }])(
    'on the oldest sample refuses a tokenIndex, given %j',
    async (config) => {
      const ns = await world.namespace();
      const poolLocator = await sampleArtOn(ns, await world.chain.deploy(fixture('FirstSample')));
      const { status, body } = await ns.post('/mint', {
        poolLocator,
        to: BOB,
        amount: '1',
        tokenIndex: '1',
        config,
      });
      expect([status, body.message]).toEqual([
        400,
        expect.stringMatching(/^tokenIndex cannot be set/),
      ]);
    },
  );
});

test('a batch is refused where there is neither a batch method nor multicall', async () => {
  const ns = await world.namespace();
  const artifact = fixture('MintsOnlyOne');
  const request = await ns.withInterface(
    artifact,
    await ns.poolOver(await world.chain.deploy(artifact), 1),
  );
  const { status, body } = await ns.post(
    '/mint',
    request('mint', { to: BOB, amount: '1', config: { batch: [{}] } }),
  );
  expect([status, body.message]).toEqual([
    400,
    expect.stringMatching(/^the contract has no batch mint method and no multicall/),
  ]);
});

test('a fallback that accepts every call is not taken for a method', async () => {
  const ns = await world.namespace();
  const address = await world.chain.deploy(fixture('MintsOnlyOne'));
  const poolLocator = await ns.poolOver(address, SAMPLE_COINS);
  await ns.transact('/mint', { poolLocator, to: ALICE, amount: '3' });
  await ns.transact('/approval', { poolLocator, operator: BOB });
  const { status, body } = await ns.post('/burn', { poolLocator, from: ALICE, amount: '1' });
  expect([status, body.message]).toEqual([400, expect.stringContaining('is missing')]);
});

test("the Wizard's contract needs no interface, gives `data` back and has readable errors", async () => {
  const ns = await world.namespace();
  const address = await world.chain.deploy(wizardArtifact(), ALICE);
  const [coins, art] = [await ns.poolOver(address, 1), await ns.poolOver(address, 100, 199)];
  const config = { batch: [{ poolLocator: art, tokenIndex: '0' }, { amount: '2' }] };

  const mint = { poolLocator: coins, to: ALICE, amount: '5' };
  expect(await ns.transact('/mint', { ...mint, data: 'one' })).toMatchObject({ data: 'one' });
  await ns.transact('/mint', { ...mint, data: 'many', config });
  const many = () => ns.core.events.map(({ data }) => data).filter(({ data }) => data === 'many');
  await until('all three items', () => many().length === 3);
  expect(
    many()
      .map((e) => [e.id.slice(-6), e.poolLocator, e.amount])
      .sort(),
  ).toEqual([
    ['000000', coins, '5'],
    ['000001', art, '1'],
    ['000002', coins, '2'],
  ]);

  await ns.transact('/burn', { poolLocator: art, from: ALICE, tokenIndex: '0', amount: '1' });
  await ns.transact('/approval', { poolLocator: art, operator: BOB });
  expect(await world.chain.balance(coins, ALICE)).toBe('12');
  for (const fields of [{}, { config }]) {
    const { status, body } = await ns.post('/mint', { ...mint, ...fields, signer: BOB });
    expect([status, body.message]).toEqual([
      400,
      expect.stringContaining('OwnableUnauthorizedAccount('),
    ]);
  }
});

test('a URI is read anew for each event', async () => {
  const ns = await world.namespace();
  const artifact = fixture('OpenZeppelinLike');
  const address = await world.chain.deploy(artifact);
  const token = { poolLocator: await ns.poolOver(address, 1, 9), tokenIndex: '0', amount: '1' };
  expect((await ns.transact('/mint', { ...token, to: ALICE })).uri).toMatch(/^fixture:/);
  await (await (await world.chain.contract(address, artifact)).setURI('revealed')).wait();
  expect((await ns.transact('/transfer', { ...token, from: ALICE, to: BOB })).uri).toBe('revealed');
});

test('METHODS_FILE adds a method, found by interface or by name', async () => {
  const signature = 'issue(uint256,uint256,uint8,address,bytes)';
  const row = {
    operation: 'mint',
    signature,
    args: ['amount', 'id', { constant: 2 }, 'to', 'data'],
  };
  const METHODS_FILE = scratchFile('methods.json', JSON.stringify([row]));
  const ns = await world.namespace(await world.replica({ METHODS_FILE }));
  const artifact = fixture('Bespoke');
  const poolLocator = await ns.poolOver(await world.chain.deploy(artifact), 4);

  const request = (await ns.withInterface(artifact, poolLocator))('mint', {
    to: BOB,
    amount: '6',
    data: 'memo',
  });
  expect(request.interface.methods.map(signatureOf)).toEqual([signature]);
  expect(await ns.transact('/mint', request)).toMatchObject({ amount: '6', data: 'memo' });
  await ns.transact('/mint', { poolLocator, to: BOB, amount: '1', config: { method: 'issue' } });
  expect(await world.chain.balance(poolLocator, BOB)).toBe('7');
});
