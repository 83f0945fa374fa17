import { expect, onTestFinished, test } from 'vitest';
import { calls, FussyNode } from '../support/fussy-node.js';
import { Outsider } from '../support/outsider.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

// The limit, and the way out, that docs/troubleshooting.md gives for a crash during an activation.
test('a pool over existing ids fails its request and stays inactive, until its activation is retried', async () => {
  const node = new FussyNode();
  const stack = await new Stack().start({ evmconnect: { node } });
  onTestFinished(() => stack.stop());
  const { core, connector, upstream } = stack;
  const owner = await Outsider.deploy(stack.chain);
  await owner.mixed(10);
  await stack.confirm('pools', { name: 'first', type: 'fungible', config: owner.config(1) });
  // The last check of `/createpool` may fail, so only the activation misses evmconnect.
  const isLastCheck = calls('eth_call', 'supportsInterface(bytes4)');
  const mend = node.add(async (request, usual) => {
    if (isLastCheck(request)) await upstream.stop();
    return usual();
  });

  const request = { name: 'second', type: 'fungible', config: owner.config(2) };
  const creation = core.api.post('/tokens/pools', request);
  await connector.logged('failed; trying until it works', ({ task }) => task === 'activate a pool');
  await connector.stop();
  expect((await creation).status).toBe(500);
  mend();
  await upstream.start();
  await connector.start();
  await core.restart('SIGTERM');

  const inactive = () => stack.list('/tokens/pools', { active: 'false' });
  const [pool] = await inactive();
  expect(pool).toMatchObject({ name: 'second' });
  expect(await stack.retryActivation(pool)).toBe(true);
  await until('the pool to be active', async () => (await inactive()).length === 0);
  const ledgers = await stack.ledgers(pool);
  expect(ledgers.core).toEqual(ledgers.chain);
});
