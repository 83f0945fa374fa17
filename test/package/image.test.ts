import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { COMMANDS } from '../../src/commands/commands.js';
import { loadSettings } from '../../src/config/load-settings.js';
import { EVERY_INTERFACE } from '../../src/config/settings.js';
import { Connector } from '../support/connector.js';
import { freePort } from '../support/http.js';
import { IMAGE_ENV, layOutImage } from '../support/image.js';
import { scratchFolder } from '../support/scratch.js';

const appFolder = () => layOutImage(scratchFolder());

async function serve(...nodeFlags: string[]) {
  const command = [process.execPath, ...nodeFlags, join(appFolder(), 'dist/main.js')];
  const env = { ETHCONNECT_URL: `http://127.0.0.1:${await freePort()}` };
  const connector = await Connector.start(env, command);
  onTestFinished(() => connector.dispose());
  return connector;
}

test("the image's files serve the API, Swagger, the metrics and the status page", async () => {
  const { root } = await serve();
  for (const path of ['/', '/api', '/api-json', '/api/swagger-ui-bundle.js', '/metrics']) {
    expect((await root.get(path)).status, path).toBe(200);
  }
  expect((await root.post('/api/v1/mint', {})).status).toBe(400);
});

test("the image's files have every command", () => {
  const main = join(appFolder(), 'dist/main.js');
  for (const name of COMMANDS.keys()) {
    const help = execFileSync(process.execPath, [main, name, '--help'], { encoding: 'utf8' });
    expect(help).toMatch(new RegExp(`^Usage: fftokens-erc1155 ${name}[^]*\nExample:\n.* ${name}`));
  }
});

test('bundling renames nothing in the Swagger document', async () => {
  const { paths, components } = await (await serve()).root.ok('GET', '/api-json');
  expect(paths['/api/v1/mint'].post.operationId).toBe('OperationsController_mint');
  expect(Object.keys(components.schemas)).toContain('Interface');
  expect(JSON.stringify({ paths, components })).not.toMatch(/Controller\d|schemas\/\w+\d"/);
});

test('on a terminal they log readable text', async () => {
  const connector = await serve('--import', 'data:text/javascript,process.stdout.isTTY=true');
  expect(connector.output).toMatch(/^\[\d\d:\d\d:\d\d\.\d+] .*INFO/m);
});

test('the image listens on every interface, which other containers need', () => {
  expect(loadSettings({ HOST: IMAGE_ENV.HOST }).host).toBe(EVERY_INTERFACE);
});
