import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { compile } from '../../solidity/compile.js';
import { BOB } from '../support/chain.js';
import { ROOT } from '../support/connector.js';
import { effectiveServices, generatedServices } from '../support/firefly-cli/compose-file.js';
import { freeStackPorts } from '../support/firefly-cli/ports.js';
import { Workstation } from '../support/firefly-cli/workstation.js';
import { Api, type Json } from '../support/http.js';
import { HAS_MULTIPARTY } from '../support/network.js';
import { until } from '../support/wait.js';

const PAGE = readFileSync(`${ROOT}docs/firefly-cli.md`, 'utf8');
const [MAKE_MANIFEST = '', START_STACK = '', INIT_PAIR = ''] =
  PAGE.match(/(?<=^```sh\n)[^]*?(?=^```)/gm) ?? [];

const pinned = (name: string) => ({
  image: `ghcr.io/hyperledger/firefly-${name}`,
  tag: 'v1',
  sha: '0'.repeat(64),
});

/** Like a release's, it pins each image and has no entry for core. */
const RELEASE_MANIFEST = Object.fromEntries(
  ['evmconnect', 'dataexchange-https', 'tokens-erc1155'].map((name) => [name, pinned(name)]),
);

function replaced(script: string, from: string, to: string) {
  expect(script).toContain(from);
  return script.replace(from, to);
}

/** With the page's image and manifest, for which a file stands in for GitHub. */
async function preparedWorkstation(moreImages: object = {}) {
  const workstation = new Workstation();
  onTestFinished(async ({ task }) => {
    await workstation.dispose();
    if (task.result?.errors) console.log(workstation.docker?.containers.lastOutput);
  });
  const { folder } = await workstation.start();
  const release = join(folder, String(/^release=(.*)/m.exec(MAKE_MANIFEST)?.[1]));
  mkdirSync(release);
  writeFileSync(
    join(release, 'manifest.json'),
    JSON.stringify({ ...RELEASE_MANIFEST, ...moreImages }),
  );
  const github = 'https://raw.githubusercontent.com/hyperledger/firefly';
  await workstation.run(replaced(MAKE_MANIFEST, github, `file://${folder}`));
  return workstation;
}

/** The page's stack, on free ports. Without the multiparty contract, it is a gateway. */
async function startedStack() {
  const workstation = await preparedWorkstation();
  const ports = await freeStackPorts();
  const flags = `-p ${ports.core} -s ${ports.services} --ptm-base-port ${ports.privateTransactions}`;
  const init = `ff init ${flags}${HAS_MULTIPARTY ? '' : ' --multiparty=false'}`;
  // The page's 5108 is the default base of 5100, plus 8.
  const port = ports.services + 8;
  await workstation.run(replaced(replaced(START_STACK, 'ff init', init), ':5108:', `:${port}:`));
  const core = new Api(`http://127.0.0.1:${ports.core}/api/v1/namespaces/default`);
  await coreStarted(core);
  return { workstation, core, port, connector: new Api(`http://127.0.0.1:${port}/api/v1`) };
}

/** `ff start` does not always wait for it. */
function coreStarted(core: Api) {
  return until('core to start', () => core.ok('GET', '/tokens/pools'), 60_000);
}

function createPool(core: Api) {
  return core.ok('POST', '/tokens/pools?confirm=true', { name: 'coins', type: 'fungible' });
}

async function balancesAfterMint(core: Api, amount: string) {
  await core.ok('POST', '/tokens/mint?confirm=true', { pool: 'coins', to: BOB, amount });
  const balances: Json[] = await core.ok('GET', '/tokens/balances');
  return Object.fromEntries(balances.map(({ key, balance }) => [key, balance]));
}

function deploy(core: Api, evmVersion: string) {
  const source = { 'Empty.sol': 'contract Empty {}' };
  const { Empty } = compile(source, { evmVersion, libraries: [], from: import.meta.url });
  const body = { contract: Empty?.bytecode, definition: Empty?.abi, input: [] };
  return core.ok('POST', '/contracts/deploy?confirm=true', body);
}

describe('docs/firefly-cli.md', () => {
  if (!process.env.FF_BIN || !process.env.GETH_BIN) {
    test.skip('needs FF_BIN and GETH_BIN');
    return;
  }

  test('its stack mints, keeps its tokens over a stop, and starts afresh after a reset', async () => {
    const { workstation, core, connector } = await startedStack();
    const { info } = await createPool(core);
    expect(await balancesAfterMint(core, '10')).toEqual({ [BOB]: '10' });
    expect(await connector.ok('GET', '/pools?namespace=default')).toMatchObject([
      { reader: 'node' },
    ]);

    expect(workstation.docker.containers.running).toContain('dev_tokens_0_0');
    await workstation.run('ff stop dev');
    expect(workstation.docker.containers.running).toEqual([]);
    await workstation.run('ff start dev');
    await coreStarted(core);
    expect(await balancesAfterMint(core, '5')).toEqual({ [BOB]: '15' });

    await workstation.run('ff reset --force dev && ff start dev');
    expect(await coreStarted(core)).toEqual([]);
    // Only on a new chain do the contract's address and the ids come out the same.
    expect((await createPool(core)).info).toMatchObject(info);
    expect(await balancesAfterMint(core, '7')).toEqual({ [BOB]: '7' });
  });

  test('its overrides take effect, contracts need an old EVM, and an upgrade only stops the stack', async () => {
    const { workstation, core, port } = await startedStack();
    const generated = generatedServices(workstation.stackFolder('dev'));
    const effective = effectiveServices(workstation.stackFolder('dev'));
    expect(generated.tokens_0_0?.ports).toEqual([`${port}:3000`]);
    expect(effective.tokens_0_0?.ports).toEqual([`127.0.0.1:${port}:3000`]);
    expect(generated.firefly_core_0).not.toHaveProperty('restart');
    expect(effective.firefly_core_0?.restart).toBe('unless-stopped');

    expect(await deploy(core, 'petersburg')).toMatchObject({ status: 'Succeeded' });
    await expect(deploy(core, 'prague')).rejects.toThrow('invalid opcode: PUSH0');

    await expect(workstation.run('ff upgrade dev v1.4.1')).rejects.toThrow(
      /could not parse reference: \S+@sha256:$/m,
    );
    expect(workstation.docker.containers.running).toEqual([]);
    await workstation.run('ff start dev');
    await coreStarted(core);
  });

  test('a docker command that the stand-in does not know fails the script, even if ignored', async () => {
    const workstation = await preparedWorkstation();
    await expect(workstation.run('docker compose logs || true')).rejects.toThrow(
      'docker compose logs: Error: the stand-in does not know this command',
    );
  });

  test('beside a second connector, each member has ours, with the variables', async () => {
    const other = 'tokens-erc20-erc721';
    const workstation = await preparedWorkstation({ [other]: pinned(other) });
    await workstation.run(INIT_PAIR);
    const services = generatedServices(workstation.stackFolder('pair'));
    const ours = Object.entries(services)
      .filter(([, { image }]) => image === 'fftokens-erc1155:latest')
      .map(([name, { ports }]) => [name, String(ports).split(':')[0]]);
    const named = [...PAGE.matchAll(/`(tokens_\d_\d)` on (?:port )?(\d+)/g)];
    expect(ours).toHaveLength(2);
    expect(ours).toEqual(named.map((match) => match.slice(1)));
    for (const [name, { environment }] of Object.entries(services)) {
      expect(environment, name).toMatchObject({
        RPC_URL: 'http://geth:8545',
        RPC_CONFIRMATIONS: '0',
      });
    }
  });
});
