import { randomBytes } from 'node:crypto';
import { Interface, parseEther, toQuantity } from 'ethers';
import { deploy, type Artifact } from '../../src/sandbox/artifact.js';
import type { Chain } from '../support/chain.js';
import { built } from './published.js';

export interface Deployed {
  address: string;
  artifact: Artifact;
}

/**
 * A new account, which sets a contract up and then signs through the connector. It must go in that
 * order: evmconnect takes an account's nonces to be its own.
 */
export class Owner {
  private constructor(
    private readonly chain: Chain,
    readonly address: string,
  ) {}

  static async on(chain: Chain) {
    const address = `0x${randomBytes(20).toString('hex')}`;
    await chain.anvil.provider.send('anvil_setBalance', [address, toQuantity(parseEther('100'))]);
    await chain.anvil.provider.send('anvil_impersonateAccount', [address]);
    return new Owner(chain, address);
  }

  async deploy(artifact: Artifact, ...args: unknown[]): Promise<Deployed> {
    return {
      address: await deploy(this.chain.anvil.provider, this.address, artifact, ...args),
      artifact,
    };
  }

  /** @param args those of its `initialize` */
  async deployBehindProxy(artifact: Artifact, ...args: unknown[]): Promise<Deployed> {
    const { address: logic } = await this.deploy(artifact);
    const initialize = new Interface(artifact.abi).encodeFunctionData('initialize', args);
    const proxy = built('@openzeppelin/contracts/build/contracts/ERC1967Proxy');
    return { address: (await this.deploy(proxy, logic, initialize)).address, artifact };
  }

  async call({ address, artifact }: Deployed, method: string, ...args: unknown[]) {
    const contract = await this.chain.contract(address, artifact, this.address);
    await (await contract[method](...args)).wait();
  }
}
