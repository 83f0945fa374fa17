import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT } from '../support/connector.js';
import { scratchFolder } from '../support/scratch.js';
import { requireStack, stackFor } from '../support/stack.js';

requireStack();

const blocksOf = (page: string, language: string) =>
  page.match(new RegExp(`(?<=^\`\`\`${language}\n)[^]*?(?=^\`\`\`)`, 'gm'))?.join('') ?? '';

test('the commands of docs/airdrop.md and docs/holders.md print what those show', async (context) => {
  const stack = await stackFor(context);
  for (const name of ['coins', 'votes']) await stack.confirm('pools', { name, type: 'fungible' });
  const cwd = scratchFolder();
  const program = `#!/bin/sh\nexec "${process.execPath}" "${ROOT}dist/cli.js" "$@"\n`;
  writeFileSync(join(cwd, 'fftokens-erc1155'), program, { mode: 0o755 });
  const PATH = `${cwd}:${process.env.PATH}`;

  // The airdrop needs none of the connector's settings.
  for (const [name, settings] of Object.entries({ airdrop: {}, holders: stack.connector.env })) {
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
    expect(stdout).toBe(blocksOf(page, 'text'));
  }
  expect(await stack.count('/tokens/transfers')).toBe(6);
});
