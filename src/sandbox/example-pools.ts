// The pools of Swagger's examples. They are active from the start, so that any example can come first.
import { ALICE, EXAMPLE_CONTRACT, POOL, POOL_ID, REQUEST_ID, SPARE_POOL } from '../api/examples.js';
import { backgroundCall } from '../blockchain/call.js';
import type { Settings } from '../config/settings.js';
import { ActivatePoolRequest } from '../pools/pools.dto.js';
import { PoolsModule } from '../pools/pools.module.js';
import { PoolsService } from '../pools/pools.service.js';
import { servicesOf } from '../root-module.js';
import { createStderrLogger } from '../telemetry/logger.js';
import { validate } from '../validation/validate.js';
import type { Anvil } from './anvil.js';
import { deploy, sampleArtifact } from './artifact.js';
import type { Ledger } from './bridge/ledger.js';

export const TOKEN_URI = 'firefly://token/{id}';

/** In a contract of their own, so that the default one starts empty. */
export async function createExamplePools({ provider }: Anvil, ledger: Ledger): Promise<void> {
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
  await send('example:create-spare', 'create', true, '0x');
}

/** Not through the API, which may ask for a password or a certificate. */
export async function activateExamplePools(settings: Settings): Promise<void> {
  const log = createStderrLogger('error');
  const app = await servicesOf(PoolsModule, settings, log);
  const call = backgroundCall(log);
  for (const pool of [SPARE_POOL, POOL])
    await app.get(PoolsService).activate(validate(ActivatePoolRequest, pool), call);
  await app.close();
}
