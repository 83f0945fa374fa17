import { readFileSync } from 'node:fs';
import {
  ContractFactory,
  type JsonFragment,
  type JsonRpcProvider,
  type TransactionReceipt,
} from 'ethers';
import type { Address } from '../erc1155/values.js';

/** A compiled contract, in the form that firefly-cli deploys. */
export interface Artifact {
  contractName: string;
  abi: JsonFragment[];
  bytecode: string;
}

export function sampleArtifact(name = 'ERC1155MixedFungible'): Artifact {
  // By way of the package's root, so that it is found from src/ as well as from dist/.
  const file = new URL(`../../dist/contracts/${name}.json`, import.meta.url);
  return JSON.parse(readFileSync(file, 'utf8')) as Artifact;
}

export async function deploy(
  provider: JsonRpcProvider,
  from: string,
  { abi, bytecode }: Artifact,
  ...args: unknown[]
): Promise<Address> {
  const request = await new ContractFactory(abi, bytecode).getDeployTransaction(...args);
  const hash = await (await provider.getSigner(from)).sendUncheckedTransaction(request);
  return (await receiptOf(provider, hash)).contractAddress?.toLowerCase() as Address;
}

/** After just missing a receipt, ethers' own wait looks again at the next block, and here none may come. */
export async function receiptOf(
  provider: JsonRpcProvider,
  hash: string,
): Promise<TransactionReceipt> {
  return (await provider.getTransactionReceipt(hash)) ?? receiptOf(provider, hash);
}
