import { expect, onTestFinished, test, vi } from 'vitest';
import { startAnvil } from './anvil.js';

test('a wait that has just missed its receipt ends, although no further block comes', async () => {
  const anvil = await startAnvil();
  onTestFinished(() => anvil.stop());
  const { provider, accounts } = anvil;
  const sent = await (await provider.getSigner()).sendTransaction({ to: accounts[1] });
  await vi.waitUntil(() => provider.getTransactionReceipt(sent.hash));
  // ethers looks once by itself, and its subscriber once more as it starts.
  vi.spyOn(provider, 'getTransactionReceipt')
    .mockResolvedValueOnce(null)
    .mockResolvedValueOnce(null);
  expect(await sent.wait(1, 20_000)).toMatchObject({ hash: sent.hash, status: 1 });
});
