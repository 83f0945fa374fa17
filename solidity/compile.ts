import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Artifact } from '../src/sandbox/artifact.js';

const require = createRequire(import.meta.url);
const CACHE = new URL('../node_modules/.cache/solc/', import.meta.url);

/** What sources are built against. */
export interface Target {
  evmVersion: string;
  /** The npm packages that they import, and a place from which those resolve. */
  libraries: string[];
  from: string | URL;
}

const OUR_TARGET: Target = {
  // firefly-cli's chains are at Istanbul (geth) and Petersburg (Besu).
  evmVersion: 'petersburg',
  libraries: ['@openzeppelin/contracts'],
  from: import.meta.url,
};

interface Output {
  errors?: { severity: string; formattedMessage: string }[];
  contracts: Record<string, Record<string, { abi: []; evm: { bytecode: { object: string } } }>>;
}

export function sourcesIn(folder: URL): Record<string, string> {
  return Object.fromEntries(
    readdirSync(folder).map((file) => [file, readFileSync(new URL(file, folder), 'utf8')]),
  );
}

/** The contracts in `sources` by name. solc takes seconds, so the result is kept on disk. */
export function compile(
  sources: Record<string, string>,
  { evmVersion, libraries, from }: Target = OUR_TARGET,
): Record<string, Artifact> {
  const { resolve } = createRequire(from);
  const read = (path: string) => readFileSync(resolve(path), 'utf8');
  const files = Object.keys(sources);
  const input = JSON.stringify({
    language: 'Solidity',
    sources: Object.fromEntries(files.map((file) => [file, { content: sources[file] }])),
    settings: {
      evmVersion,
      optimizer: { enabled: true, runs: 200 },
      outputSelection: Object.fromEntries(
        files.map((file) => [file, { '*': ['abi', 'evm.bytecode.object'] }]),
      ),
    },
  });
  const versions = [
    require('solc/package.json').version,
    ...libraries.map((name) => JSON.parse(read(`${name}/package.json`)).version),
  ];
  const cached = new URL(
    createHash('sha256')
      .update(versions + input)
      .digest('hex'),
    CACHE,
  );
  if (!existsSync(cached)) {
    const artifacts = runSolc(input, read);
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(cached, JSON.stringify(artifacts));
  }
  return JSON.parse(readFileSync(cached, 'utf8'));
}

function runSolc(input: string, read: (path: string) => string): Record<string, Artifact> {
  const readImport = (path: string) => ({ contents: read(path) });
  const output: Output = JSON.parse(require('solc').compile(input, { import: readImport }));
  const errors = (output.errors ?? []).filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new Error(errors.map((error) => error.formattedMessage).join('\n'));
  return Object.fromEntries(
    Object.values(output.contracts)
      .flatMap((file) => Object.entries(file))
      .map(([contractName, { abi, evm }]) => [
        contractName,
        { contractName, abi, bytecode: `0x${evm.bytecode.object}` },
      ]),
  );
}
