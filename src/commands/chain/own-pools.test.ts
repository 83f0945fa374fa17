import { expect, test } from 'vitest';
import { parseLocator } from '../../erc1155/locator.js';
import { ownPlugins } from './own-pools.js';

const PLUGINS = ['here', 'there'];
const inCore = (plugin: string, locator: string) => ({
  id: `${plugin}-id`,
  name: plugin,
  plugin,
  pool: parseLocator(locator),
});
const registered = (locator: string, poolData?: string) => [
  { address: '0x', pool: parseLocator(locator), poolData },
];

test("a pool's id tells two chains apart, even where their locators are the same", () => {
  const pools = [inCore('here', 'F1'), inCore('there', 'F1')];
  expect(ownPlugins(PLUGINS, pools, registered('F1', 'ns|there-id'))).toEqual(['there']);
});

test('listeners that are older than pool ids go by their locator, unless both have it', () => {
  const here = inCore('here', 'F1');
  const older = registered('F1', 'ns');
  expect(ownPlugins(PLUGINS, [here, inCore('there', 'F2')], older)).toEqual(['here']);
  expect(() => ownPlugins(PLUGINS, [here, inCore('there', 'F1')], older)).toThrow(
    "cannot tell which of core's token plugins (here, there) this connector is: check ETHCONNECT_TOPIC, or name it with --plugin",
  );
});

test('the only plugin is this one, even if the blockchain connector has lost its listeners', () => {
  expect(ownPlugins(['here'], [inCore('here', 'F1')], [])).toEqual(['here']);
});
