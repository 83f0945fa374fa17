// CONTRACT_ADDRESS as FireFly's Helm chart sets it, beside an empty ETHCONNECT_INSTANCE.
import { expect, test } from 'vitest';
import { isRoute } from '../support/scripted-upstream.js';
import { CONTRACT, MINT, scripted } from './scripted.js';

const ON_DEFAULT = { ...MINT, poolLocator: 'F1' };

test('/instances/ and an address names that address', async () => {
  const env = { CONTRACT_ADDRESS: `/instances/${CONTRACT}`, ETHCONNECT_INSTANCE: '' };
  const { upstream, api } = await scripted({ env });
  await api.ok('POST', '/mint', ON_DEFAULT);
  expect(upstream.sends).toMatchObject([{ to: CONTRACT }]);
});

test.for(['/contracts/erc1155Address', '/instances/tokens'])(
  'ethconnect is asked for %s, and until it has that there is no default contract',
  async (path) => {
    const env = { CONTRACT_ADDRESS: path, ETHCONNECT_INSTANCE: '' };
    const { upstream, api } = await scripted({ upstream: { kind: 'ethconnect' }, env });
    expect((await api.post('/mint', ON_DEFAULT)).status).toBe(400);
    const instance = { status: 200, body: { address: CONTRACT.slice(2) } };
    upstream.always(isRoute('GET', new RegExp(`^${path}$`)), instance);
    await api.ok('POST', '/mint', ON_DEFAULT);
    expect(upstream.sends).toMatchObject([{ to: CONTRACT }]);
  },
);

test('a mistyped address after /instances/ stops the start', async () => {
  await expect(
    scripted({ env: { CONTRACT_ADDRESS: '/instances/0xabc' }, down: true }),
  ).rejects.toThrow(/CONTRACT_ADDRESS must be .*, not "\/instances\/0xabc"/);
});
