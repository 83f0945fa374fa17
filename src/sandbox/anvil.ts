import { once } from 'node:events';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { JsonRpcProvider } from 'ethers';
import { InvalidInput } from '../validation/invalid-input.js';
import { spawnTethered } from './tethered-process.js';

export interface Anvil {
  url: string;
  provider: JsonRpcProvider;
  /** In lower case. The node signs for them. */
  accounts: string[];
  stop(): Promise<void>;
}

const CHAIN_ID = 31_337;

/** A chain on a free loopback port, which mines each transaction at once. */
export async function startAnvil(
  extraArgs: string[] = [],
  Provider = JsonRpcProvider,
): Promise<Anvil> {
  // Or it would write every old block's state to the home folder, and leave it there when killed.
  // With no old state at all, a call fails if a block is mined while it runs.
  const pruning = extraArgs.includes('--prune-history') ? [] : ['--prune-history', '16'];
  const args = ['--host', '127.0.0.1', '--port', '0', ...pruning, ...extraArgs];
  const child = spawnTethered(binaryPath(), args);
  const exited = once(child, 'exit');
  let complaints = '';
  child.stderr.on('data', (chunk: Buffer) => (complaints += chunk.toString()));

  let url: string | undefined;
  for await (const line of createInterface(child.stdout)) {
    url = /^Listening on (\S+)/.exec(line)?.[1]?.replace(/^/, 'http://');
    if (url) break;
  }
  if (!url) throw new InvalidInput(`anvil did not start: ${complaints}`);
  // It prints a line for each call, and would block on a full pipe.
  child.stdout.resume();

  const provider = new Provider(url, CHAIN_ID, {
    staticNetwork: true,
    batchMaxCount: 1,
    cacheTimeout: -1,
    pollingInterval: 20,
  });
  const signers = await provider.listAccounts();
  return {
    url,
    provider,
    accounts: signers.map(({ address }) => address.toLowerCase()),
    async stop(): Promise<void> {
      provider.destroy();
      child.stdin.end();
      await exited;
    },
  };
}

function binaryPath(): string {
  const architecture = process.arch === 'x64' ? 'amd64' : process.arch;
  const file = process.platform === 'win32' ? 'anvil.exe' : 'anvil';
  try {
    const wrapper = createRequire(import.meta.url).resolve('@foundry-rs/anvil/package.json');
    const platformPackage = `@foundry-rs/anvil-${process.platform}-${architecture}`;
    const manifest = createRequire(wrapper).resolve(`${platformPackage}/package.json`);
    return join(dirname(manifest), 'bin', file);
  } catch {
    throw new InvalidInput(
      'the sandbox needs anvil, an optional dependency: npm install @foundry-rs/anvil',
    );
  }
}
