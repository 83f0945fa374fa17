// Core defines a deleted pool anew if it hears of its creation again.
import { describe, expect, test } from 'vitest';
import { ALICE } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { until } from '../support/wait.js';
import { CONTRACT, scripted, withData } from './scripted.js';

describe.for(['evmconnect', 'ethconnect'] as const)('on %s, a creation', (kind) => {
  async function setUp() {
    const { upstream, records, connector, api, push } = await scripted({ upstream: { kind } });
    await api.ok('POST', '/createpool', { namespace: 'ns', type: 'fungible', signer: ALICE });
    const creation = (id: number) =>
      records.event(
        records.listenersNamed('V2')[0],
        {
          ...{ operator: ALICE, is_fungible: true, start_id: String(id), end_id: String(id) },
          ...withData(`request ${id}`).inputArgs,
        },
        { blockNumber: String(id) },
      );
    /** @returns the requests that a new process tells core of, given these creations */
    async function announcedAfterRestart(...ids: number[]) {
      await connector.restart();
      const core = await connector.join('ns');
      await push(...ids.map(creation));
      return (await core.batch()).data.events.map(({ data }: Json) => data.data);
    }
    return { upstream, records, connector, api, announcedAfterRestart };
  }

  test('that core has acked is not repeated after a restart, while an older one that it missed comes', async () => {
    const { records, announcedAfterRestart } = await setUp();
    expect(await announcedAfterRestart(2)).toEqual(['request 2']);
    await until('its record', () => records.listenersNamed('created|').length);
    expect(await announcedAfterRestart(1, 2, 3)).toEqual(['request 1', 'request 3']);
  });

  test('of a deleted pool is not repeated, though a crash has lost its ack', async () => {
    const { api, announcedAfterRestart } = await setUp();
    const poolLocator = `address=${CONTRACT}&type=fungible&startId=1&endId=1&block=1`;
    await api.post('/deactivatepool', { namespace: 'ns', poolLocator, poolData: 'ns' });
    expect(await announcedAfterRestart(1, 2)).toEqual(['request 2']);
  });

  test('that was confirmed under an earlier release is left out, and logged', async () => {
    const { records, connector, announcedAfterRestart } = await setUp();
    for (const { id } of records.listenersNamed('since|')) records.listeners.delete(id);
    const [id, receivedAt] = ['ns:old', Date.now()];
    records.transactions.clear();
    records.transactions.set(
      id,
      kind === 'evmconnect'
        ? { id, status: 'Succeeded', receipt: { protocolId: '000000000005/000000' } }
        : { headers: { requestId: id, type: 'TransactionSuccess' }, blockNumber: '5', receivedAt },
    );
    expect(await announcedAfterRestart(5, 6)).toEqual(['request 6']);
    expect(await connector.logged('left out a creation that core may have had')).toMatchObject({
      data: 'request 5',
    });
  });
});
