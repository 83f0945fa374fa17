// Writes the sample contract and its interfaces to dist/contracts, in the form firefly-cli deploys.
import { mkdirSync, writeFileSync } from 'node:fs';
import { compile, sourcesIn } from './compile.js';

const destination = new URL('../dist/contracts/', import.meta.url);
mkdirSync(destination, { recursive: true });
for (const artifact of Object.values(compile(sourcesIn(new URL('contracts/', import.meta.url))))) {
  const file = new URL(`${artifact.contractName}.json`, destination);
  writeFileSync(file, JSON.stringify(artifact, null, 2));
}
