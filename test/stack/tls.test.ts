import { expect, test } from 'vitest';
import { auditOf } from '../support/audit.js';
import { makeCertificates } from '../support/certificates.js';
import { BOB } from '../support/chain.js';
import { scratchFolder } from '../support/scratch.js';
import { requireStack, stackFor } from '../support/stack.js';

requireStack();

test('core and the audit reach the connector over mutual TLS', async (context) => {
  const tls = { ...(await makeCertificates('member')), folder: scratchFolder() };
  const stack = await stackFor(context, { tls, reader: 'node' });
  expect(stack.connector.root.url).toMatch(/^https:/);

  const pool = await stack.confirm('pools', { name: 'coins', type: 'fungible' });
  await stack.confirm('mint', { pool: 'coins', to: BOB, amount: '5' });
  const { core, chain } = await stack.ledgers(pool);
  expect(core.transfers).toHaveLength(1);
  expect(core).toEqual(chain);
  expect(await auditOf(stack).outcome).toMatchObject({ code: 0, stderr: '' });
});
