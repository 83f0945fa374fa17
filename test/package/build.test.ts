import { execFile } from 'node:child_process';
import { appendFileSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT } from '../support/connector.js';
import { scratchFolder } from '../support/scratch.js';

const run = promisify(execFile);

test('a clone is built once, and again only when a source has changed', async () => {
  const cwd = scratchFolder();
  await run('git', ['clone', ROOT, cwd]);
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const bundle = join(cwd, 'dist/main.js');
  async function builtAt() {
    await run('npm', ['run', 'build'], { cwd });
    return statSync(bundle).mtimeMs;
  }

  const first = await builtAt();
  expect(await builtAt()).toBe(first);

  appendFileSync(join(cwd, 'src/main.ts'), "console.log('a changed source');\n");
  expect(await builtAt()).toBeGreaterThan(first);
  expect(readFileSync(bundle, 'utf8')).toContain('a changed source');
});
