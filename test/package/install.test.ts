import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { ALICE } from '../support/chain.js';
import { Connector, ROOT } from '../support/connector.js';
import { freePort } from '../support/http.js';
import { scratchFolder } from '../support/scratch.js';

const run = promisify(execFile);

async function tarball() {
  const folder = scratchFolder();
  await run('npm', ['pack', '--pack-destination', folder], { cwd: ROOT });
  return join(folder, String(readdirSync(folder)[0]));
}

/** @returns the path of the installed command */
async function install(source: string, ...flags: string[]) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'package.json'), '{}');
  await run('npm', ['install', '--prefer-offline', ...flags, source], { cwd });
  return join(cwd, 'node_modules/.bin/fftokens-erc1155');
}

test.for([
  ['the tarball', tarball],
  ['a git URL of the last commit', async () => `git+${pathToFileURL(ROOT)}`],
] as const)('installed from %s, --sandbox serves and creates a pool', async ([, source]) => {
  const connector = await Connector.start({}, [await install(await source()), '--sandbox']);
  onTestFinished(() => connector.dispose());
  const core = await connector.join('ns');
  await connector.api.ok('POST', '/createpool', {
    namespace: 'ns',
    type: 'nonfungible',
    signer: ALICE,
  });
  expect(await core.event('token-pool')).toMatchObject({ type: 'nonfungible' });
  expect((await connector.root.get('/api/swagger-ui-bundle.js')).status).toBe(200);
});

test('without anvil the command still serves, and --sandbox says what to install', async () => {
  const command = await install(await tarball(), '--omit=optional');
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect((await run(command, ['--version'])).stdout).toBe(`${version}\n`);
  expect((await run(command, ['--help'])).stdout).toMatch(/^Usage: fftokens-erc1155 \[--sandbox]/);
  await expect(run(command, ['--sandbx'])).rejects.toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--sandbx'),
  });
  await expect(run(command, ['--sandbox'], { cwd: scratchFolder() })).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringContaining('npm install @foundry-rs/anvil'),
  });

  const connector = await Connector.start(
    { ETHCONNECT_URL: `http://127.0.0.1:${await freePort()}` },
    [command],
  );
  onTestFinished(() => connector.dispose());
  expect((await connector.api.post('/init', '')).status).toBe(204);
});
