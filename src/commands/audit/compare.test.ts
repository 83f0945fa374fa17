import { expect, test } from 'vitest';
import { compare as compareWith } from './compare.js';
import type { CoreSnapshot } from '../ledgers/core-ledger.js';
import { apply, movementOf, type Approval, type Ledger } from '../ledgers/entries.js';

const SCOPE = { fromBlock: 10, toBlock: 20, balancesOnly: false };
const compare = (...[chain, core, scope]: [Ledger, CoreSnapshot, typeof SCOPE]) =>
  compareWith(chain, core, scope, () => true);
const idIn = (block: number) => `${String(block).padStart(12, '0')}/000000/000000`;

/** @param mints the amount that `ann` gets, by block */
function ledger(mints: Record<number, number>, approvals: Record<string, Approval> = {}) {
  const [transfers, balances] = [new Map<string, string>(), new Map<string, bigint>()];
  for (const [block, amount] of Object.entries(mints)) {
    const movement = movementOf({ to: 'ann', amount: String(amount) });
    transfers.set(idIn(Number(block)), movement);
    apply(movement, balances);
  }
  const unexplained = new Map<string, bigint>();
  return { transfers, balances, unexplained, approvals: new Map(Object.entries(approvals)) };
}

test('names what is missing, extra and different, and the balance that follows', () => {
  const [chain, core] = [ledger({ 11: 1, 12: 20, 14: 5 }), ledger({ 12: 30, 13: 400, 14: 5 })];
  expect(compare(chain, core, SCOPE)).toMatchObject([
    { what: 'transfer', problem: 'missing', block: 11, chain: '1 minted to ann' },
    { what: 'transfer', problem: 'different', block: 12, core: '30 minted to ann' },
    { what: 'transfer', problem: 'extra', block: 13 },
    { what: 'balance', subject: 'ann', chain: '26', core: '435' },
  ]);
});

test('what core has from before or after the blocks that were read is no difference', () => {
  const chain = ledger({ 15: 1 }, { 'ann:bob': { id: idIn(15), approved: true } });
  const later = { 'ann:bob': { id: idIn(21), approved: false } };
  const earlier = { 'ann:cy': { id: idIn(9), approved: true } };
  expect(compare(chain, ledger({ 9: 7, 15: 1, 21: 8 }, { ...later, ...earlier }), SCOPE)).toEqual(
    [],
  );
});

test('an approval that the chain has since changed differs, however old it is', () => {
  const chain = ledger({}, { 'ann:bob': { id: idIn(15), approved: false } });
  const core = ledger({}, { 'ann:bob': { id: idIn(9), approved: true } });
  expect(compare(chain, core, SCOPE)).toMatchObject([
    { what: 'approval', block: 15, chain: 'revoked', core: 'approved' },
  ]);
});

test('what only core has is not called extra or different until its receipt lacks it', () => {
  const chain = ledger({}, { 'ann:bob': { id: idIn(11), approved: false } });
  const core = ledger({ 12: 5 }, { 'ann:bob': { id: idIn(13), approved: true } });
  const problems = (isDisproved: boolean) =>
    compareWith(chain, core, SCOPE, () => isDisproved).map(({ problem }) => problem);
  expect(problems(false)).toEqual(['unverified', 'different', 'unverified']);
  expect(problems(true)).toEqual(['extra', 'different', 'different']);
});

test('for balances only, the same transfer under another id is no difference', () => {
  const scope = { ...SCOPE, balancesOnly: true };
  expect(compare(ledger({ 11: 5 }), ledger({ 12: 5 }), scope)).toEqual([]);
  expect(compare(ledger({ 11: 5 }), ledger({ 11: 5, 12: 5 }), scope)).toMatchObject([
    { what: 'balance', chain: '5', core: '10' },
  ]);
});
