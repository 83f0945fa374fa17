import { expect, test } from 'vitest';
import { formatLocator } from '../../src/erc1155/locator.js';
import { Outsider } from '../support/outsider.js';
import { requireStack, stackFor } from '../support/stack.js';

requireStack();

const POOLS = 5000;

test(
  `with a heap of 256 MB, two operators list ${POOLS} pools while another is made`,
  { timeout: 1_200_000 },
  async (context) => {
    const stack = await stackFor(context, { env: { NODE_OPTIONS: '--max-old-space-size=256' } });
    const { connector } = stack;
    const { address } = await Outsider.deploy(stack.chain);
    const activate = (id: number) => {
      const poolLocator = formatLocator({
        address,
        type: 'fungible',
        startId: String(id),
        endId: String(id),
      });
      return connector.api.ok('POST', '/activatepool', {
        namespace: 'many',
        poolLocator,
        poolData: `many|${id}`,
      });
    };
    for (let id = 1; id <= POOLS; id++) await activate(id);
    await connector.join('many');

    for (let round = 1; round <= 3; round++) {
      const list = () => connector.api.ok('GET', '/pools?namespace=many');
      const page = connector.root.ok('GET', '/status.json?namespace=many');
      const [one, other] = await Promise.all([list(), list(), page, activate(POOLS + round)]);
      expect(Math.min(one.length, other.length)).toBeGreaterThanOrEqual(POOLS + round - 1);
    }
    expect(connector.isRunning).toBe(true);
  },
);
