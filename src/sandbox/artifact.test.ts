import { expect, onTestFinished, test, vi } from 'vitest';
import { startAnvil } from './anvil.js';
import { receiptOf } from './artifact.js';

test('a wait that has just missed its receipt ends, although no further block comes', async () => {
  const anvil = await startAnvil();
  onTestFinished(() => anvil.stop());
  const { provider, accounts } = anvil;
  const sent = await (await provider.getSigner()).sendTransaction({ to: accounts[1] });
  await vi.waitUntil(() => provider.getTransactionReceipt(sent.hash));

  vi.spyOn(provider, 'getTransactionReceipt')
    .mockResolvedValueOnce(null)
    .mockResolvedValueOnce(null);
  expect(await receiptOf(provider, sent.hash)).toMatchObject({ hash: sent.hash, status: 1 });
});
