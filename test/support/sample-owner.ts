import { sampleArtifact } from '../../src/sandbox/artifact.js';
import { Chain, SAMPLE_URI, BOB, OUTSIDER } from './chain.js';
import { type Json } from './http.js';

/** A stranger with a fungible pool of its own in the sample contract. */
export class SampleOwner {
  private constructor(
    private readonly chain: Chain,
    private readonly contract: Json,
    readonly address: string,
  ) {}

  static async deploy(chain: Chain) {
    const address = await chain.deploy(sampleArtifact(), SAMPLE_URI);
    const contract = await chain.contract(address);
    await (await contract.create(true, '0x')).wait();
    return new SampleOwner(chain, contract, address);
  }

  /** For a pool over its id. */
  get config() {
    return { address: this.address, startId: String(FIRST_ID), endId: String(FIRST_ID) };
  }

  /** One block, with a transaction of so many logs for each of `counts`. No two amounts are equal. */
  mintInOneBlock(...counts: number[]) {
    let amount = 0;
    return this.chain.inOneBlock(async () => {
      for (const length of counts) {
        const amounts = Array.from({ length }, () => ++amount);
        const data = this.contract.interface.encodeFunctionData('mintFungible', [
          FIRST_ID,
          amounts.map(() => BOB),
          amounts,
          '0x',
        ]);
        const transaction = { from: OUTSIDER, to: this.address, data, gas: '0x100000' };
        await this.chain.anvil.provider.send('eth_sendTransaction', [transaction]);
      }
    });
  }
}

const FIRST_ID = 1n << 128n;
