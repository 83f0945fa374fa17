import fc from 'fast-check';

fc.configureGlobal({ seed: 1155, numRuns: 300 });

export { fc };

export const anyUint256 = fc.bigInt(0n, (1n << 256n) - 1n);

/** In mixed case. */
export const anyAddress = fc.stringMatching(/^0x[\da-fA-F]{40}$/);

const spell = fc.constantFrom(
  String,
  (id: bigint) => `0x${id.toString(16)}`,
  (id: bigint) => `00${id}`,
);

/** What a current locator is made from, and the ids that it stands for. */
export const anyLocatorParts = fc
  .tuple(
    anyAddress,
    fc.constantFrom('fungible', 'nonfungible'),
    anyUint256,
    anyUint256,
    spell,
    fc.option(fc.nat(), { nil: undefined }),
  )
  .map(([address, type, one, other, spell, block]) => {
    const [first, last] = one < other ? [one, other] : [other, one];
    const parts = {
      address,
      type,
      startId: spell(first),
      endId: spell(last),
      block: block?.toString(),
    };
    return { parts, first, last };
  });
