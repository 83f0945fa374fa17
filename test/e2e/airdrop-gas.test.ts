import { randomUUID } from 'node:crypto';
import { id as hash } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { Batches } from '../../src/commands/airdrop/batches.js';
import type { Row } from '../../src/commands/airdrop/payment.js';
import { loadSettings } from '../../src/config/load-settings.js';
import { parseLocator } from '../../src/erc1155/locator.js';
import { ASSUMED_METHODS } from '../../src/erc1155/method-rows.js';
import { encodeData } from '../../src/erc1155/values.js';
import { sampleArtifact } from '../../src/sandbox/artifact.js';
import { Chain, SAMPLE_URI } from '../support/chain.js';

const SAMPLE = { signatures: ASSUMED_METHODS.sample, isSample: true, hasMulticall: false };
const BLOCK_GAS = 30_000_000;

test("evmconnect's 1.5 times the estimate of a full batch fits a block, on the dearer sample", async () => {
  const chain = await Chain.start();
  onTestFinished(() => chain.anvil.stop());
  const artifact = sampleArtifact('ERC1155MixedFungibleSupply');
  const sample = await chain.contract(await chain.deploy(artifact, SAMPLE_URI));
  const data = encodeData(JSON.stringify({ tx: randomUUID(), txtype: 'token_transfer' }));
  const rows = Array.from(
    { length: 1000 },
    (_, line) => ({ line, to: hash(String(line)).slice(0, 42), amount: 1n }) as Row,
  );

  for (const pool of ['F1', 'N2'].map(parseLocator)) {
    const isFungible = pool.type === 'fungible';
    await (await sample.create(isFungible, '0x')).wait();
    const [batch = []] = await new Batches(loadSettings({}), pool, 'mint', SAMPLE, BLOCK_GAS).of(
      rows,
    );
    const to = batch.map((row) => row.to);
    const gas = isFungible
      ? await sample.mintFungible.estimateGas(
          pool.startId,
          to,
          to.map(() => 2n ** 128n - 1n),
          data,
        )
      : await sample.mintNonFungibleWithURI.estimateGas(pool.startId, to, data, '');
    const share = (1.5 * Number(gas)) / BLOCK_GAS;
    expect(share).toBeGreaterThan(0.9);
    expect(share).toBeLessThan(0.99);
  }
});
