import { describe, test } from 'vitest';
import type { Json } from '../support/http.js';
import { requireStack, stackFor } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

describe('a trace', { concurrent: true }, () => {
  test("follows core's operation through its confirmations to core's transfer", async (context) => {
    const stack = await stackFor(context, { evmconnect: { confirmations: 20 } });
    const pool = await stack.confirm('pools', { name: 'gold', type: 'fungible' });
    await stack.chain.stopMining();
    const { tx } = await stack.core.api.ok('POST', '/tokens/mint', { pool: 'gold', amount: '5' });
    const [operation] = await stack.list('/operations', { tx: tx.id });
    const reaches = (state: string, id = operation.id) =>
      until(
        `it to be ${state}`,
        async () => {
          const trace = await stack.connector.api.ok('GET', `/trace/${id}`);
          return trace.transfers[0]?.pools[0]?.state === state && trace;
        },
        90_000,
      );
    const { transactionHash } = await reaches('confirming');
    await reaches('confirming', transactionHash);

    stack.chain.keepMining(250);
    const { transfers } = await reaches('acked');
    const [inCore]: Json[] = await stack.list('/tokens/transfers');
    context
      .expect(transfers)
      .toMatchObject([{ eventId: inCore.protocolId, pools: [{ poolData: `default|${pool.id}` }] }]);
  });

  test.skipIf(!process.env.ETHCONNECT_BIN)('says what ethconnect cannot tell', async (context) => {
    const stack = await stackFor(context, { kind: 'ethconnect' });
    await stack.confirm('pools', { name: 'gold', type: 'fungible' });
    const { tx } = await stack.confirm('mint', { pool: 'gold', amount: '5' });
    const { id, output } = await until('its receipt', async () => {
      const [operation] = await stack.list('/operations', { tx: tx.id, status: 'Succeeded' });
      return operation;
    });
    for (const one of [id, output.transactionHash]) {
      context.expect(await stack.connector.api.ok('GET', `/trace/${one}`)).toMatchObject({
        state: 'mined',
        summary: context.expect.stringContaining('does not give its logs'),
      });
    }
  });
});
