import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { getAddress } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { sampleArtifact } from '../../src/sandbox/artifact.js';
import { ALICE, CAROL, wizardArtifact } from '../support/chain.js';
import { ROOT } from '../support/connector.js';
import { scratchFile } from '../support/scratch.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

test('the commands of docs/firefly.md do what it says', async () => {
  const stack = await new Stack().start({
    env: { CONTRACT_ADDRESS: undefined, STRICT_REQUESTS: 'true' },
  });
  onTestFinished(() => stack.stop());
  const { host } = new URL(stack.core.api.url);
  const guide = readFileSync(`${ROOT}docs/firefly.md`, 'utf8').replaceAll('localhost:5000', host);
  const script = guide.match(/(?<=^```sh\n)[^]*?(?=^```)/gm)?.join('') ?? '';
  const artifact = wizardArtifact();
  const cwd = dirname(scratchFile('MyToken.json', JSON.stringify(artifact)));
  writeFileSync(join(cwd, 'ERC1155MixedFungible.json'), JSON.stringify(sampleArtifact()));
  const env = { PATH: process.env.PATH, CONTRACT: await stack.chain.deploy(artifact, ALICE) };

  const strictly = ['--norc', '-euo', 'pipefail', '-c', script];
  const { stdout } = await promisify(execFile)('bash', strictly, { cwd, env });
  expect(stdout).toContain('["1","20","30"]\n["1","1","100","20","30","50"]\n');
  expect(await stack.count('/tokens/transfers')).toBe(6);
  const linesOf = (file: string) => readFileSync(join(cwd, file), 'utf8').trim().split('\n');
  expect(
    linesOf('inventory.json')
      .sort()
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { pool: 'art', tokenIndex: '1', balance: '1', uri: 'ipfs://first' },
    { pool: 'coins', balance: '30' },
    { pool: 'gold', balance: '20' },
  ]);
  expect(JSON.parse(linesOf('uri.json').join(''))).toMatchObject({ value: 'ipfs://first' });

  // More than a page of one pool.
  await stack.confirm('mint', { pool: 'art', amount: '250', to: CAROL });
  await until('all of them', async () => (await stack.count('/tokens/transfers')) === 256);
  const functions = String(script.match(/^pages\(\)[^]*?^}\n^inventory\(\)[^]*?^}/m));
  const listing = `FF=${stack.core.api.url}\n${functions}\ninventory ${getAddress(CAROL)} | sort -u | wc -l`;
  expect((await promisify(execFile)('bash', ['-c', listing])).stdout.trim()).toBe('250');

  const socket = new WebSocket(String(guide.match(/ws:\/\/[^`]+/)));
  onTestFinished(() => socket.terminate());
  const next = async () => JSON.parse(String((await once(socket, 'message'))[0]));
  const first = await next();
  socket.send(JSON.stringify({ type: 'ack', id: first.id }));
  expect([first, await next()].map((event) => event.tokenTransfer.amount)).toEqual(['100', '30']);
});
