import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sampleArtifact } from '../../src/sandbox/artifact.js';
import { ALICE, BOB, CAROL, Chain, SAMPLE_URI } from '../../test/support/chain.js';
import type { Json } from '../../test/support/http.js';

const POOL = 1n << 128n;
const NON_FUNGIBLE = 1n << 255n;

describe.for(['default', 'petersburg'])('ERC1155MixedFungible at the %s hard fork', (hardfork) => {
  let chain: Chain;
  beforeAll(async () => {
    chain = await Chain.start(...(hardfork === 'default' ? [] : ['--hardfork', hardfork]));
  });
  afterAll(() => chain.anvil.stop());

  const mined = async (transaction: Promise<Json>) => (await transaction).wait();

  /** A new contract in which Alice has created a fungible pool and then a non-fungible one. */
  async function setUp() {
    const address = await chain.deploy(sampleArtifact(), SAMPLE_URI);
    const [alice, bob] = await Promise.all(
      [ALICE, BOB].map((key) => chain.contract(address, undefined, key)),
    );
    const creations = [
      await mined(alice.create(true, '0x01')),
      await mined(alice.create(false, '0x')),
    ];
    const revertOf = (transaction: Promise<unknown>) =>
      transaction.then(
        () => 'no revert',
        ({ data }) => {
          const { name, args } = alice.interface.parseError(data);
          return name === 'Error' ? args[0] : name;
        },
      );
    return { alice, bob, creations, revertOf, coins: POOL, art: NON_FUNGIBLE + 2n * POOL };
  }

  test('has the ERC-165 id that connectors probe for', async () => {
    const { alice } = await setUp();
    const ids = ['0xa1d87d57', '0xd9b67a26', '0x0e89341c', '0x01ffc9a7', '0xffffffff'];
    expect(await Promise.all(ids.map((id) => alice.supportsInterface(id)))).toEqual([
      true,
      true,
      true,
      true,
      false,
    ]);
  });

  test('lets anyone create a pool, and lays out its ids', async () => {
    const { bob, creations, coins, art } = await setUp();
    const announced = creations.map(({ logs }) => [...logs[0].args].slice(1));
    expect(announced).toEqual([
      [true, coins, coins, '0x01'],
      [false, art, art + POOL - 1n, '0x'],
    ]);
    await mined(bob.create(true, '0x'));
    const creators = [await bob.creators(art), await bob.creators(3n * POOL)];
    expect(creators.map((key) => key.toLowerCase())).toEqual([ALICE, BOB]);
  });

  test("lets only a pool's creator mint, and only its kind of token", async () => {
    const { alice, bob, revertOf, coins, art } = await setUp();
    await mined(alice.mintFungible(coins, [BOB, CAROL], [5, 6], '0x'));
    expect([...(await bob.balanceOfBatch([BOB, CAROL], [coins, coins]))]).toEqual([5n, 6n]);

    const notCreator = "only the pool's creator may mint";
    expect(await revertOf(bob.mintFungible(coins, [BOB], [1], '0x'))).toBe(notCreator);
    expect(await revertOf(bob.mintNonFungible(art, [BOB], '0x'))).toBe(notCreator);
    expect(await revertOf(alice.mintNonFungible(art + 1n, [BOB], '0x'))).toBe(notCreator);
    expect(await revertOf(alice.mintFungible(art, [BOB], [1], '0x'))).toBe(
      'the pool is not fungible',
    );
    expect(await revertOf(alice.mintNonFungible(coins, [BOB], '0x'))).toBe('the pool is fungible');
    expect(await revertOf(alice.mintFungible(coins, [BOB], [], '0x'))).toBe(
      'ERC1155InvalidArrayLength',
    );
  });

  test("numbers non-fungible tokens from 1, and prefers a token's own URI", async () => {
    const { alice, art } = await setUp();
    await mined(alice.mintNonFungible(art, [BOB, CAROL], '0x'));
    await mined(alice.mintNonFungibleWithURI(art, [BOB], '0x', 'ipfs://own'));
    await mined(alice.mintNonFungibleWithURI(art, [BOB], '0x', ''));
    expect([await alice.maxIndex(art), await alice.balanceOf(CAROL, art + 2n)]).toEqual([4n, 1n]);
    const uris = await Promise.all([
      alice.baseTokenUri(),
      ...[1n, 3n, 4n].map((index) => alice.uri(art + index)),
    ]);
    expect(uris).toEqual([SAMPLE_URI, SAMPLE_URI, 'ipfs://own', SAMPLE_URI]);
  });

  test('lets holders and their operators burn and transfer, and no one else', async () => {
    const { alice, bob, revertOf, coins } = await setUp();
    await mined(alice.mintFungible(coins, [BOB], [10], '0x'));
    expect(await revertOf(alice.burn(BOB, coins, 1, '0x'))).toBe('ERC1155MissingApprovalForAll');
    expect(await revertOf(bob.burn(BOB, coins, 11, '0x'))).toBe('ERC1155InsufficientBalance');
    await mined(bob.burn(BOB, coins, 1, '0x'));
    await mined(bob.setApprovalForAllWithData(ALICE, true, '0x01'));
    await mined(alice.burn(BOB, coins, 2, '0x'));
    await mined(alice.safeBatchTransferFrom(BOB, CAROL, [coins], [3], '0x'));
    expect(await bob.balanceOf(BOB, coins)).toBe(4n);
  });
});
