// Contracts as their authors publish them: their own bytecode, where the package has it.
import { readFileSync } from 'node:fs';
import { erc1155 } from '@openzeppelin/wizard';
import { compile, type Target } from '../../solidity/compile.js';
import type { Artifact } from '../../src/sandbox/artifact.js';

const PACKAGES = new URL('packages/', import.meta.url);

const TARGET: Target = {
  evmVersion: 'cancun',
  libraries: ['@openzeppelin/contracts-upgradeable', 'solady', 'solmate'],
  from: PACKAGES,
};

function read(path: string) {
  return readFileSync(new URL(`node_modules/${path}`, PACKAGES), 'utf8');
}

/** Reads what Hardhat, Truffle or Foundry wrote. */
export function built(path: string): Artifact {
  const { abi, bytecode } = JSON.parse(read(`${path}.json`));
  return { contractName: path, abi, bytecode: bytecode.object ?? bytecode };
}

/** For a contract that uses one external library. */
export function linked(artifact: Artifact, library: string): Artifact {
  return { ...artifact, bytecode: artifact.bytecode.replace(/__\$\w{34}\$__/g, library.slice(2)) };
}

function compiled(name: string, path: string, source: string) {
  return compile({ [path]: source }, TARGET)[name] as Artifact;
}

export function upgradeableWizard() {
  const features = {
    mintable: true,
    burnable: true,
    access: 'roles',
    upgradeable: 'uups',
  } as const;
  const source = erc1155.print({ name: 'Wizard', uri: 'wizard://{id}', ...features });
  return compiled('Wizard', 'Wizard.sol', source);
}

export function solmateMock() {
  const path = 'solmate/src/test/utils/mocks/MockERC1155.sol';
  return compiled('MockERC1155', path, read(path));
}

export function soladyToken() {
  const source = readFileSync(new URL('SoladyToken.sol', import.meta.url), 'utf8');
  return compiled('SoladyToken', 'SoladyToken.sol', source);
}
