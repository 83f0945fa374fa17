import { ALICE, EXAMPLE_CONTRACT, POOL, POOL_ID, REQUEST_ID } from '../api/examples.js';
import { loadSettings, type Environment } from '../config/load-settings.js';
import { startServer, type Running } from '../server.js';
import { startAnvil, type Anvil } from './anvil.js';
import { deploy, sampleArtifact } from './artifact.js';
import { startBridge } from './bridge/bridge.js';
import type { Ledger } from './bridge/ledger.js';

const TOKEN_URI = 'firefly://token/{id}';

/** The connector, unchanged, on a chain and a bridge of its own. */
export async function startSandbox(env: Environment): Promise<Running & { accounts: string[] }> {
  const anvil = await startAnvil();
  const bridge = await startBridge(anvil.provider);
  const contract = await deploy(anvil.provider, ALICE, sampleArtifact(), TOKEN_URI);
  await prepareExamples(anvil, bridge.ledger);

  const own = {
    HOST: '127.0.0.1',
    ETHCONNECT_URL: bridge.url,
    CONTRACT_ADDRESS: contract,
    RPC_URL: anvil.url,
    RPC_CONFIRMATIONS: '0',
  };
  const connector = await startServer(loadSettings({ ...env, ...own }), { examplePool: POOL });
  console.log(`
This is a sandbox, for trying things out. Its chain is lost when it stops.

  Status      ${connector.url}/
  Swagger UI  ${connector.url}/api
  Contract    ${contract}
  Chain       ${anvil.url}
  Accounts    ${anvil.accounts.slice(0, 4).join('\n              ')}
`);

  return {
    url: connector.url,
    accounts: anvil.accounts,
    async stop(): Promise<void> {
      await connector.stop();
      await bridge.stop();
      await anvil.stop();
    },
  };
}

/** The pool of Swagger's examples, in a contract of its own so that the default one starts empty. */
async function prepareExamples({ provider }: Anvil, ledger: Ledger): Promise<void> {
  const artifact = sampleArtifact('ERC1155MixedFungibleSupply');
  await deploy(provider, ALICE, artifact, TOKEN_URI);
  const send = async (id: string, name: string, ...params: unknown[]): Promise<void> => {
    const method = artifact.abi.find((entry) => entry.name === name) ?? {};
    const headers = { type: 'SendTransaction', id };
    await ledger.send({ headers, from: ALICE, to: EXAMPLE_CONTRACT, method, params });
    await ledger.settled();
  };
  await send('example:create', 'create', true, '0x');
  await send(REQUEST_ID, 'mintFungible', POOL_ID, [ALICE], ['100'], '0x');
}
