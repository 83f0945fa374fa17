import { erc1155 } from '@openzeppelin/wizard';
import { Contract, Interface } from 'ethers';
import { toQuantity } from 'ethers/utils';
import { compile, sourcesIn } from '../../solidity/compile.js';
import { parseLocator } from '../../src/erc1155/locator.js';
import { startAnvil, type Anvil } from '../../src/sandbox/anvil.js';
import { deploy, sampleArtifact, type Artifact } from '../../src/sandbox/artifact.js';
import { AnvilProvider } from './anvil-provider.js';
import type { Json } from './http.js';

export const [ALICE, BOB, CAROL, DAVE] = [
  '0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266',
  '0x70997970c51812dc3a010c7d01b50e0d17dc79c8',
  '0x3c44cdddb6a900fa2b585dd299e03d12fa4293bc',
  '0x90f79bf6eb2c4f870365e785982e1f101e93b906',
] as const;

/** Nothing else sends from these: evmconnect takes an account's nonces to be its own. */
const DEPLOYER = '0xa0ee7a142d267c1f36714e4a8f75612f20a79720';
export const OUTSIDER = '0x23618e81e3f5cdf7f54c3d65f7fbc0abf5b21e8f';

export const SAMPLE_URI = 'firefly://token/{id}';

let fixtures: ReturnType<typeof compile> | undefined;

export function fixture(name: string): Artifact {
  const folder = new URL('../../solidity/test/contracts/', import.meta.url);
  return (fixtures ??= compile(sourcesIn(folder)))[name] as Artifact;
}

/** What the OpenZeppelin Wizard writes today. Its constructor takes the owner. */
export function wizardArtifact(): Artifact {
  const features = { mintable: true, burnable: true, pausable: true };
  const source = erc1155.print({ name: 'Wizard', uri: 'wizard://{id}', ...features });
  return compile({ 'Wizard.sol': source }).Wizard as Artifact;
}

/** anvil, with the sample contract deployed. */
export class Chain {
  private miner?: NodeJS.Timeout;
  private lastBlock: Promise<unknown> = Promise.resolve();
  private isHeld = false;

  private constructor(
    readonly anvil: Anvil,
    readonly sample: string,
  ) {}

  static async start(...anvilArgs: string[]) {
    const anvil = await startAnvil(anvilArgs, AnvilProvider);
    return new Chain(anvil, await deploy(anvil.provider, DEPLOYER, sampleArtifact(), SAMPLE_URI));
  }

  deploy(artifact: Artifact, ...args: unknown[]): Promise<string> {
    return deploy(this.anvil.provider, DEPLOYER, artifact, ...args);
  }

  /** A contract to call directly, past the connector. */
  async contract(address: string, { abi } = sampleArtifact(), signer = OUTSIDER): Promise<Json> {
    return new Contract(address, abi, await this.anvil.provider.getSigner(signer));
  }

  async balance(poolLocator: string, account: string, tokenIndex: string | number = 0) {
    const { address = this.sample, startId } = parseLocator(poolLocator);
    const contract: Json = new Contract(address, sampleArtifact().abi, this.anvil.provider);
    return String(await contract.balanceOf(account, startId + BigInt(tokenIndex)));
  }

  /** The signature of the method that a transaction called. */
  async methodOf(transactionHash: string, { abi }: Pick<Artifact, 'abi'>) {
    const transaction = await this.anvil.provider.getTransaction(transactionHash);
    return transaction && new Interface(abi).parseTransaction(transaction)?.signature;
  }

  block(number: number): Promise<Json> {
    return this.anvil.provider.send('eth_getBlockByNumber', [toQuantity(number), false]);
  }

  head() {
    return this.anvil.provider.getBlockNumber();
  }

  /** As real chains do. At its own timing, evmconnect looks for some receipts only at a new block. */
  keepMining(blockMs = 250) {
    clearInterval(this.miner);
    let isBusy = false;
    const miner = setInterval(() => {
      if (isBusy || this.isHeld) return;
      isBusy = true;
      this.lastBlock = this.mine(1).then(
        () => (isBusy = false),
        () => clearInterval(miner),
      );
    }, blockMs);
    this.miner = miner.unref();
  }

  async stopMining() {
    clearInterval(this.miner);
    await this.lastBlock;
  }

  /** Mines nothing during `work`, and then all that it has sent. */
  async inOneBlock<T>(work: () => Promise<T>) {
    this.isHeld = true;
    await this.lastBlock;
    await this.anvil.provider.send('evm_setAutomine', [false]);
    try {
      return await work();
    } finally {
      await this.mine(1);
      await this.anvil.provider.send('evm_setAutomine', [true]);
      this.isHeld = false;
    }
  }

  async mine(blocks: number) {
    await this.anvil.provider.send('anvil_mine', [blocks]);
  }
}
