import { describe, expect, test } from 'vitest';
import { signatureOf } from '../../src/erc1155/abi.js';
import { BUILT_IN_ROWS } from '../../src/erc1155/method-rows.js';
import { sampleArtifact, type Artifact } from '../../src/sandbox/artifact.js';
import { ALICE, BOB, CAROL, fixture, wizardArtifact } from '../support/chain.js';
import { scratchFile } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { useWorld, type Space } from './on-chain.js';

const world = useWorld();

/** Requests on one contract, each with its part of the contract's interface, as core sends them. */
async function using(ns: Space, { abi }: Artifact, poolLocator: string) {
  const body = { poolLocator, format: 'abi', methods: abi };
  const interfaces = await ns.connector.api.ok('POST', '/checkinterface', body);
  return (operation: string, fields: object) => ({
    poolLocator,
    interface: interfaces[operation],
    ...fields,
  });
}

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
    const transaction = await world.chain.anvil.provider.getTransaction(transactionHash);
    const contract = await world.chain.contract(String(transaction?.to), artifact);
    const { signature } = contract.interface.parseTransaction(transaction);
    expect(signature.split('(')[0]).toBe(name);
    called.add(signature);
  }

  test.for([
    ['OpenZeppelinLike', 'mint', 'mintBatch', 'burn', 'burnBatch'],
    ['ThirdwebLike', 'mintTo', 'batchMintTo', 'burn', 'burnBatch'],
    ['SoladyLike', 'mint', 'batchMint', 'burn', 'batchBurn'],
    ['ManifoldLike', 'mintBaseExisting', 'mintBaseExisting', 'burn', 'burn'],
    ['ZoraLike', 'adminMint', 'adminMintBatch', 'burnBatch', 'burnBatch'],
    ['SequenceLike', 'mint', 'batchMint', 'burn', 'batchBurn'],
  ] as const)('%s mints and burns, singly and across pools', async ([name, ...methods]) => {
    const ns = await world.namespace();
    const artifact = fixture(name);
    const address = await world.chain.deploy(artifact);
    const [coins, art] = [await ns.poolOver(address, 1), await ns.poolOver(address, 100, 199)];
    const request = await using(ns, artifact, coins);
    const config = { batch: [{ poolLocator: art, tokenIndex: '7' }] };
    const balances = async () => [
      await world.chain.balance(coins, ALICE),
      await world.chain.balance(art, ALICE, 7),
    ];
    const expectOperation = (operation: string, fields: object, method: string) =>
      expectCall(ns, artifact, `/${operation}`, request(operation, fields), method);

    await expectOperation('mint', { to: ALICE, amount: '10' }, methods[0]);
    await expectOperation('mint', { to: ALICE, amount: '5', config }, methods[1]);
    expect(await balances()).toEqual(['15', '1']);
    await expectOperation('burn', { from: ALICE, amount: '1' }, methods[2]);
    await expectOperation('burn', { from: ALICE, amount: '2', config }, methods[3]);
    expect(await balances()).toEqual(['12', '0']);

    // Manifold's uri() reverts.
    const uri = name === 'ManifoldLike' ? '' : `fixture://${'6b'.padStart(64, '0')}`;
    expect(await ns.core.event('token-burn', (e) => e.poolLocator === art)).toMatchObject({
      tokenIndex: '7',
      uri,
    });
  });

  test.for([
    ['EnjinLike', 'mint'],
    ['EnjinMixedLike', 'mintFungible'],
    ['ManifoldLike', 'mintExtensionExisting'],
  ] as const)('%s airdrops with %s', async ([name, method]) => {
    const ns = await world.namespace();
    const artifact = fixture(name);
    const coins = await ns.poolOver(await world.chain.deploy(artifact), 1);
    const config = { method, batch: [{ to: CAROL, amount: '3' }] };
    const request = (await using(ns, artifact, coins))('mint', { to: BOB, amount: '2', config });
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
    const request = (await using(ns, artifact, art))('mint', { to: BOB, amount: '2' });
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

  test('has been called by the tests above', () => {
    expect([...called].sort()).toEqual(BUILT_IN_ROWS.map(({ signature }) => signature).sort());
  });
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

test('a batch that reverts is told the reason of the companion that exists', async () => {
  const ns = await world.namespace();
  const poolLocator = await ns.poolOver(await world.chain.deploy(fixture('SoladyLike')), 1);
  const { body } = await ns.post('/burn', {
    poolLocator,
    from: ALICE,
    amount: '1',
    config: { batch: [{}] },
  });
  expect(body.message).toContain('ERC1155InsufficientBalance(');
});

test('config.method finds the right overload without an interface', async () => {
  const ns = await world.namespace();
  const poolLocator = await ns.poolOver(await world.chain.deploy(fixture('SequenceLike')), 1);
  await ns.transact('/mint', { poolLocator, to: ALICE, amount: '3' });
  await ns.transact('/burn', { poolLocator, from: ALICE, amount: '1', config: { method: 'burn' } });
  expect(await world.chain.balance(poolLocator, ALICE)).toBe('2');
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

  const request = (await using(ns, artifact, poolLocator))('mint', {
    to: BOB,
    amount: '6',
    data: 'memo',
  });
  expect(request.interface.methods.map(signatureOf)).toEqual([signature]);
  expect(await ns.transact('/mint', request)).toMatchObject({ amount: '6', data: 'memo' });
  await ns.transact('/mint', { poolLocator, to: BOB, amount: '1', config: { method: 'issue' } });
  expect(await world.chain.balance(poolLocator, BOB)).toBe('7');
});
