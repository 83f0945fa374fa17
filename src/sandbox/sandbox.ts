import { randomUUID } from 'node:crypto';
import { ALICE } from '../api/examples.js';
import { loadSettings } from '../config/load-settings.js';
import { startServer, type Running } from '../server.js';
import type { Environment } from '../validation/faults.js';
import { startAnvil } from './anvil.js';
import { deploy, sampleArtifact } from './artifact.js';
import { startBridge } from './bridge/bridge.js';
import { activateExamplePools, createExamplePools, TOKEN_URI } from './example-pools.js';

/** The connector, unchanged, on a chain and a bridge of its own. */
export async function startSandbox(env: Environment): Promise<Running & { accounts: string[] }> {
  const anvil = await startAnvil();
  const bridge = await startBridge(anvil.provider);
  const contract = await deploy(anvil.provider, ALICE, sampleArtifact(), TOKEN_URI);
  await createExamplePools(anvil, bridge.ledger);

  const own = {
    HOST: '127.0.0.1',
    ETHCONNECT_URL: bridge.url,
    CONTRACT_ADDRESS: contract,
    RPC_URL: anvil.url,
    RPC_CONFIRMATIONS: '0',
  };
  const settings = loadSettings({ ...env, ...own });
  await activateExamplePools(settings);
  const connector = await startServer(settings, { id: randomUUID() });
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
