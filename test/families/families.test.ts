import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { useWorld, type World } from '../e2e/on-chain.js';
import { BOB, CAROL } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { until } from '../support/wait.js';
import { BURN, deployManifold, EXTENSION_MINT, FAMILIES, MINT, type Family } from './families.js';
import { Owner } from './owner.js';

// The build in Zora's package is not optimised, and so too large for a public chain.
const ANVIL_ARGS = ['--disable-code-size-limit'];

const TRANSFER = 'safeTransferFrom(address,address,uint256,uint256,bytes)';
const TRANSFER_BATCH = 'safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)';
const APPROVE = 'setApprovalForAll(address,bool)';

type Operation = 'mint' | 'burn' | 'transfer' | 'approval';

/** A family's contract with two pools: coins of id 1, and editions of the ids 2 and 3. */
async function setUp(world: World, family: Family, hasInterface: boolean) {
  const owner = await Owner.on(world.chain);
  const { address, artifact } = await family.deploy(owner);
  const ns = await world.namespace();
  const [coins, editions] = [await ns.poolOver(address, 1), await ns.poolOver(address, 2, 3)];
  const withInterface = await ns.withInterface(artifact, coins);

  /** Without an interface, it names the method where the manual says to. */
  function request(operation: Operation, fields: Json) {
    const signed = { poolLocator: coins, signer: owner.address, ...fields };
    if (hasInterface) return withInterface(operation, signed);
    const names = operation === 'mint' || operation === 'burn' ? family.named?.[operation] : [];
    return {
      ...signed,
      config: { method: names?.[fields.config?.batch ? 1 : 0], ...fields.config },
    };
  }

  /** Checks the method on chain, and that core could confirm it by any of its events. */
  async function perform(operation: Operation, fields: Json, signature: string) {
    const txtype = operation === 'approval' ? 'token_approval' : 'token_transfer';
    const data = JSON.stringify({ tx: randomUUID(), txtype });
    const first = await ns.transact(`/${operation}`, request(operation, { ...fields, data }));
    const { transactionHash } = first.blockchain.info;
    expect(await world.chain.methodOf(transactionHash, artifact)).toBe(signature);

    // An approval is reported in both pools. Core takes the first event with each id.
    const count = operation === 'approval' || fields.config ? 2 : 1;
    const events = await until('its events', () => {
      const own = ns.core.events
        .map((event) => event.data)
        .filter(({ blockchain }) => blockchain?.info.transactionHash === transactionHash);
      const firsts = own.filter(({ id }, at) => own.findIndex((one) => one.id === id) === at);
      return firsts.length === count && firsts;
    });
    expect(events.map((event) => event.data)).toEqual(events.map(() => data));
  }

  async function refusal(operation: Operation, fields: object): Promise<string> {
    const { status, body } = await ns.post(`/${operation}`, request(operation, fields));
    expect(status).toBe(400);
    return body.message;
  }

  return {
    owner: owner.address,
    perform,
    refusal,
    edition: { poolLocator: editions, tokenIndex: '1' },
    holdings: (account: string) =>
      Promise.all([world.chain.balance(coins, account), world.chain.balance(editions, account, 1)]),
  };
}

describe.for(FAMILIES.map((family) => [family.name, family] as const))('%s', ([, family]) => {
  // One for each family, since the listeners of earlier tests slow the later ones.
  const world = useWorld({}, ANVIL_ARGS);

  describe.for([
    ['with', true],
    ['without', false],
  ] as const)('%s an interface', ([, hasInterface]) => {
    test('mints, transfers, approves and burns, singly and in batches', async () => {
      const { owner, perform, edition, holdings } = await setUp(world, family, hasInterface);
      const andEditions = (amount: string) => ({ config: { batch: [{ ...edition, amount }] } });

      await perform('mint', { to: owner, amount: '100' }, family.mint[0]);
      await perform('mint', { to: owner, amount: '50', ...edition }, family.mint[0]);
      await perform('mint', { to: owner, amount: '10', ...andEditions('5') }, family.mint[1]);
      expect(await holdings(owner)).toEqual(['110', '55']);

      const toBob = { from: owner, to: BOB };
      await perform('transfer', { ...toBob, amount: '5', ...edition }, TRANSFER);
      await perform('transfer', { ...toBob, amount: '20', ...andEditions('2') }, TRANSFER_BATCH);
      await perform('approval', { operator: CAROL }, APPROVE);
      await perform('transfer', { ...toBob, amount: '3', signer: CAROL }, TRANSFER);
      expect(await holdings(BOB)).toEqual(['23', '7']);

      await perform('burn', { from: owner, amount: '7' }, family.burn[0]);
      await perform('burn', { from: owner, amount: '5', ...edition }, family.burn[0]);
      await perform('burn', { from: owner, amount: '10', ...andEditions('3') }, family.burn[1]);
      expect(await holdings(owner)).toEqual(['70', '40']);
    });

    test('says why it refuses an overdraw, a missing approval and a missing role', async () => {
      const { owner, refusal, edition } = await setUp(world, family, hasInterface);
      const { overdraw, overburn = overdraw, approval, role } = family.errors;
      for (const form of [{ amount: '1' }, { amount: '1', config: { batch: [edition] } }]) {
        const transfer = { ...form, from: owner, to: BOB };
        expect(await refusal('transfer', transfer)).toContain(overdraw);
        expect(await refusal('transfer', { ...transfer, signer: BOB })).toContain(approval);
        expect(await refusal('burn', { ...form, from: owner })).toContain(overburn);
        if (role) expect(await refusal('mint', { ...form, to: BOB, signer: BOB })).toContain(role);
      }
    });
  });

  const assumed = { mint: MINT, burn: BURN };
  const unguessable = Object.keys(family.named ?? {}) as ('mint' | 'burn')[];

  test.for(unguessable)(
    'a %s with neither is told what was assumed, and the remedy',
    async (operation) => {
      const { owner, refusal } = await setUp(world, { ...family, named: {} }, false);
      expect(await refusal(operation, { from: owner, to: owner, amount: '1' })).toBe(
        `give the pool an interface or set config.method: the assumed ${assumed[operation]} is missing, or reverts without a reason`,
      );
    },
  );
});

describe('a Manifold extension', () => {
  const world = useWorld();

  test('airdrops its own token', async () => {
    const { chain } = world;
    const [owner, extension] = [await Owner.on(chain), await Owner.on(chain)];
    const contract = await deployManifold(owner);
    // Only an account with code can be registered, and only one without can sign.
    await chain.anvil.provider.send('anvil_setCode', [extension.address, '0x00']);
    await owner.call(contract, 'registerExtension(address,string)', extension.address, '');
    await chain.anvil.provider.send('anvil_setCode', [extension.address, '0x']);
    await extension.call(contract, 'mintExtensionNew', [BOB], [1], []);

    const ns = await world.namespace();
    const poolLocator = await ns.poolOver(contract.address, 1);
    const config = { method: EXTENSION_MINT, batch: [{ to: CAROL, amount: '3' }] };
    await ns.transact('/mint', {
      poolLocator,
      signer: extension.address,
      to: BOB,
      amount: '1',
      config,
    });
    expect([
      await chain.balance(poolLocator, BOB),
      await chain.balance(poolLocator, CAROL),
    ]).toEqual(['2', '3']);
  });
});
