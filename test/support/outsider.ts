import { Interface } from 'ethers';
import { BOB, CAROL, DAVE, OUTSIDER, wizardArtifact, type Chain } from './chain.js';

let artifact: ReturnType<typeof wizardArtifact> | undefined;

/** The owner of a contract, who uses it past the connector. Each call makes a block. */
export class Outsider {
  /** What `mixed` works on. */
  ids = [1, 2];
  private steps = 0;

  private constructor(
    private readonly chain: Chain,
    readonly address: string,
    private readonly abi: Interface,
  ) {}

  static async deploy(chain: Chain) {
    artifact ??= wizardArtifact();
    return new Outsider(chain, await chain.deploy(artifact, OUTSIDER), new Interface(artifact.abi));
  }

  /** For a fungible pool over `id`. */
  config(id = 1, more: object = {}) {
    return { address: this.address, startId: String(id), endId: String(id), ...more };
  }

  /** @returns its block */
  async send(method: string, args: unknown[], from = OUTSIDER) {
    const transaction = this.transaction(method, args, from);
    const receipt = await this.chain.anvil.provider.send('eth_sendTransactionSync', [transaction]);
    if (receipt.status !== '0x1') throw new Error(`${method} reverted`);
    return Number(receipt.blockNumber);
  }

  mint(amount: number | bigint = 10, id = 1) {
    return this.send('mint', [OUTSIDER, id, amount, '0x']);
  }

  mintInOneBlock(times: number) {
    const mint = { ...this.transaction('mint', [OUTSIDER, 1, 10, '0x'], OUTSIDER), gas: '0x30000' };
    return this.chain.inOneBlock(async () => {
      for (let time = 0; time < times; time++) {
        await this.chain.anvil.provider.send('eth_sendTransaction', [mint]);
      }
    });
  }

  mintBatch(ids = [1, 2, 1]) {
    return this.send('mintBatch', [OUTSIDER, ids, ids.map(() => 10), '0x']);
  }

  approve(operator: string, approved: boolean) {
    return this.send('setApprovalForAll', [operator, approved]);
  }

  /** Every kind of event in turn, on two ids. Approvals keep changing. */
  async mixed(blocks: number) {
    for (let block = 0; block < blocks; block++) {
      const [step, [one = 1, two = 2]] = [this.steps++, this.ids];
      const other = [BOB, CAROL, DAVE][step % 3] as string;
      await [
        () => this.mintBatch([one, two, one]),
        () => this.send('safeTransferFrom', [OUTSIDER, other, one, 3, '0x']),
        () => this.approve(other, step % 2 === 0),
        () => this.send('safeBatchTransferFrom', [OUTSIDER, other, [two, one], [4, 5], '0x']),
        () => this.send('burn', [OUTSIDER, one, 1]),
      ][step % 5]?.();
    }
  }

  /** Core blocks if it adds many of one direction up first. */
  async sendEverythingBackAndForth(times: number, id = 1) {
    const all = 2n ** 256n - 1n;
    await this.mint(all, id);
    for (let time = 0; time < times; time++) {
      await this.send('safeTransferFrom', [OUTSIDER, CUSTODIAN, id, all, '0x']);
      await this.send('safeBatchTransferFrom', [CUSTODIAN, OUTSIDER, [id], [all], '0x'], CUSTODIAN);
    }
  }

  private transaction(method: string, args: unknown[], from: string) {
    const data = this.abi.encodeFunctionData(method, args);
    return { from, to: this.address, data, gas: '0x2dc6c0', gasPrice: '0x77359400' };
  }
}

/** Like OUTSIDER, an account from which evmconnect sends nothing. */
const CUSTODIAN = '0x14dc79964da2c08b23698b3d3cc7ca32193d9955';
