import { createServer } from 'node:http';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { BOB } from '../support/chain.js';
import { startCommand } from '../support/command.js';
import { listenOnLoopback } from '../support/http.js';
import { scratchFile, scratchFolder } from '../support/scratch.js';
import { until } from '../support/wait.js';

const run = (args: string[], env = {}) => startCommand(args, env, scratchFolder());

test("the faults of an airdrop's flags and of its file are named at once, as plain text", async () => {
  const file = scratchFile('rows.csv', `${BOB},1.5\n\x9b2J,1`);
  const { code, stderr, report } = await run(['airdrop', file, 'b.csv', '--name', 'a b', '--json'])
    .outcome;
  expect(stderr.split('\n  - ')).toEqual([
    'Cannot airdrop:',
    '"b.csv" is one argument too many',
    '--core is required',
    '--pool is required',
    expect.stringMatching(/^--name must be .*, not "a b"$/),
    expect.stringContaining(`${file}: line 1: the amount must be`),
    expect.stringContaining(
      'line 2: the address must be an address of 40 hex digits, not "\\u009b2J"',
    ),
  ]);
  expect([code, report.errors.length]).toEqual([2, 6]);
});

test('a command shows its progress on a terminal, and can be interrupted', async () => {
  const silent = createServer();
  onTestFinished(() => void silent.close());
  const core = `http://127.0.0.1:${await listenOnLoopback(silent)}`;
  const terminal = pathToFileURL(scratchFile('terminal.mjs', 'process.stderr.isTTY = true;'));
  const args = [
    'airdrop',
    scratchFile('rows.csv', `${BOB},1`),
    '--core',
    core,
    '--pool=p',
    '--name=n',
  ];
  const { child, outcome } = run(args, { NODE_OPTIONS: `--import=${terminal}` });
  let shown = '';
  child.stderr.on('data', (bytes) => (shown += bytes));
  await until('its progress', () => shown.includes('starting'));
  child.kill('SIGTERM');
  const { code, stdout, stderr } = await outcome;
  expect([code, stdout, stderr.split('\r\x1b[K').at(-1)]).toEqual([2, '', 'Interrupted.\n']);
});
