import { once } from 'node:events';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { JsonRpcProvider, type Subscriber, type Subscription } from 'ethers';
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
const GAS_PRICE = '0x77359400';

class AnvilProvider extends JsonRpcProvider {
  /** Left to itself, anvil prices a transaction in a way that only London and later forks accept. */
  override send(method: string, params: unknown[]): Promise<unknown> {
    if (method !== 'eth_sendTransaction') return super.send(method, params);
    return super.send(method, [{ gasPrice: GAS_PRICE, ...(params[0] as object) }]);
  }

  /** After just missing a receipt, ethers looks again at the next block, and here none may come. */
  override _getSubscriber(subscription: Subscription): Subscriber {
    if (subscription.type !== 'transaction') return super._getSubscriber(subscription);
    const look = async (): Promise<void> => {
      const receipt = await this.getTransactionReceipt(subscription.hash).catch(() => null);
      if (receipt) await this.emit(subscription.hash, receipt);
    };
    let timer: NodeJS.Timeout | undefined;
    const start = (): void => {
      timer ??= setInterval(() => void look(), this.pollingInterval).unref();
    };
    const stop = (): void => {
      clearInterval(timer);
      timer = undefined;
    };
    return { start, stop, pause: stop, resume: start };
  }
}

/** A chain on a free loopback port, which mines each transaction at once. */
export async function startAnvil(...extraArgs: string[]): Promise<Anvil> {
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

  const provider = new AnvilProvider(url, CHAIN_ID, {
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
