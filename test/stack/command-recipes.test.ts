import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { commandIn } from '../support/command.js';
import { ROOT } from '../support/connector.js';
import { scratchFolder } from '../support/scratch.js';
import { requireStack, stackFor } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

const blocksOf = (page: string, language: string) =>
  page.match(new RegExp(`(?<=^\`\`\`${language}\n)[^]*?(?=^\`\`\`)`, 'gm'))?.join('') ?? '';

test('the commands of docs/airdrop.md, docs/holders.md and docs/check.md print what those show', async (context) => {
  const stack = await stackFor(context);
  for (const name of ['coins', 'votes']) await stack.confirm('pools', { name, type: 'fungible' });
  const cwd = scratchFolder();
  const program = `#!/bin/sh\nexec "${process.execPath}" "${ROOT}dist/cli.js" "$@"\n`;
  writeFileSync(join(cwd, 'fftokens-erc1155'), program, { mode: 0o755 });
  const PATH = `${cwd}:${process.env.PATH}`;

  const { env } = stack.connector;
  // The airdrop needs none of the connector's settings.
  for (const [name, settings] of Object.entries({
    airdrop: {},
    holders: env,
    check: { ...env, ...stack.settingsFor('node') },
  })) {
    const page = readFileSync(`${ROOT}docs/${name}.md`, 'utf8');
    const script = blocksOf(page, 'sh').replaceAll(
      'localhost:5000',
      new URL(stack.core.api.url).host,
    );
    const strictly = ['--norc', '-euo', 'pipefail', '-c', script];
    const { stdout } = await promisify(execFile)('bash', strictly, {
      cwd,
      env: { ...settings, PATH },
    });
    const shown = blocksOf(page, 'text')
      .replace(/[()*+.?[\\^$|]/g, '\\$&')
      .replaceAll('…', '\\S+');
    expect(stdout).toMatch(new RegExp(`^${shown}$`));
  }
  expect(await stack.count('/tokens/transfers')).toBe(6);
});

test("without RPC_URL, check tells evmconnect's confirmations, and a namespace that core lacks", async (context) => {
  const stack = await stackFor(context, { reader: 'streams', evmconnect: { confirmations: 3 } });
  await stack.confirm('pools', { name: 'coins', type: 'fungible' });
  await until('its receipt', async () => (await stack.unfinishedOperations()).length === 0, 90_000);
  const { code, stdout } = await commandIn(stack, ['check', '--namespace', 'other']).outcome;
  expect(stdout).toMatch(
    /^ok +confirmations +evmconnect required at least [1-3] for its last transaction$/m,
  );
  expect([code, stdout.match(/^FAULT +\S+/gm)]).toEqual([1, ['FAULT  --core']]);
});
