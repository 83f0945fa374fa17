import { readFileSync } from 'node:fs';
import { ContractFactory, type JsonFragment, type JsonRpcProvider } from 'ethers';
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
  const factory = new ContractFactory(abi, bytecode, await provider.getSigner(from));
  const contract = await factory.deploy(...args);
  await contract.waitForDeployment();
  return (await contract.getAddress()).toLowerCase() as Address;
}
