import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { ALICE, wizardArtifact } from '../support/chain.js';
import { ROOT } from '../support/connector.js';
import { scratchFile } from '../support/scratch.js';
import { requireStack, Stack } from '../support/stack.js';

requireStack();

test('the commands of docs/firefly.md do what it says', async () => {
  const stack = await new Stack().start();
  onTestFinished(() => stack.stop());
  const { host } = new URL(stack.core.api.url);
  const guide = readFileSync(`${ROOT}docs/firefly.md`, 'utf8').replaceAll('localhost:5000', host);
  const script = guide.match(/(?<=^```sh\n)[^]*?(?=^```)/gm)?.join('') ?? '';
  const artifact = wizardArtifact();
  const cwd = dirname(scratchFile('MyToken.json', JSON.stringify(artifact)));
  const env = { PATH: process.env.PATH, CONTRACT: await stack.chain.deploy(artifact, ALICE) };

  const strictly = ['--norc', '-euo', 'pipefail', '-c', script];
  const { stdout } = await promisify(execFile)('bash', strictly, { cwd, env });
  expect(stdout.trim().split('\n').slice(-2)).toEqual([
    '["1","20","30"]',
    '["1","1","100","20","30","50"]',
  ]);

  const socket = new WebSocket(String(guide.match(/ws:\/\/[^`]+/)));
  onTestFinished(() => socket.terminate());
  const next = async () => JSON.parse(String((await once(socket, 'message'))[0]));
  const first = await next();
  socket.send(JSON.stringify({ type: 'ack', id: first.id }));
  expect([first, await next()].map((event) => event.tokenTransfer.amount)).toEqual(['100', '30']);
});
