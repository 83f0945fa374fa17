// Usage: node deploy-sample.mjs <evmconnect's URL> <ERC1155MixedFungible.json>
/* global fetch */
import { readFileSync } from 'node:fs';
import { argv } from 'node:process';

const [url, artifact] = argv.slice(2);
const { abi, bytecode } = JSON.parse(readFileSync(artifact, 'utf8'));
const response = await fetch(url, {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({
    // With a fixed id, a second run is answered 409 and deploys nothing.
    headers: { type: 'DeployContract', id: 'compose:sample-contract' },
    from: '0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266',
    contract: bytecode,
    definition: abi,
    params: ['firefly://'],
  }),
});
if (!response.ok && response.status !== 409) throw new Error(await response.text());
