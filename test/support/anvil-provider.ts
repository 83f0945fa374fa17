import AsyncLock from 'async-lock';
import { JsonRpcProvider, type Subscriber, type Subscription } from 'ethers';

const GAS_PRICE = '0x77359400';

export class AnvilProvider extends JsonRpcProvider {
  /** By sender: anvil picks each nonce, and can pick the same one for two sends at once. */
  private readonly turns = new AsyncLock({ maxPending: Infinity });

  /** Left to itself, anvil prices a transaction in a way that only London and later forks accept. */
  override send(method: string, params: unknown[]): Promise<unknown> {
    if (!method.startsWith('eth_sendTransaction')) return super.send(method, params);
    const transaction = { gasPrice: GAS_PRICE, ...(params[0] as { from: string }) };
    return this.turns.acquire(transaction.from.toLowerCase(), () =>
      super.send(method, [transaction]),
    );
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
