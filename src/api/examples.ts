import { formatLocator } from '../erc1155/locator.js';

// Swagger's examples are made for the sandbox: these are anvil's first two accounts, and
// pools that the sandbox creates in a second copy of the sample contract.
export const ALICE = '0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266';
export const BOB = '0x70997970c51812dc3a010c7d01b50e0d17dc79c8';
export const EXAMPLE_CONTRACT = '0xe7f1725e7734ce288f8367e1bb143e90bb3f0512';
export const NAMESPACE = 'default';
export const REQUEST_ID = 'example:first-mint';

export const POOL_ID = String(1n << 128n);

export const POOL_LOCATOR = locatorOf(POOL_ID, '3');

export const POOL = { namespace: NAMESPACE, poolLocator: POOL_LOCATOR, poolData: NAMESPACE };

/** To activate and deactivate, which no other example may depend on. */
export const SPARE_POOL = { ...POOL, poolLocator: locatorOf(String(2n << 128n), '5') };

function locatorOf(id: string, block: string): string {
  const ids = { type: 'fungible', startId: id, endId: id } as const;
  return formatLocator({ address: EXAMPLE_CONTRACT, ...ids, block });
}
