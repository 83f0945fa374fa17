import { setTimeout as sleep } from 'node:timers/promises';
import { ALICE, BOB, CAROL, DAVE } from './chain.js';

export const SEED = Number(process.env.CHAOS_SEED ?? Math.floor(Math.random() * 2 ** 31));

/** mulberry32: the same seed gives the same choices, though not the same timing. */
export function randomFrom(seed: number) {
  const next = () => {
    let mixed = Math.imul((seed += 0x6d2b79f5) ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit: number) => Math.floor(next() * limit);
  return { below, pick: <T>(items: readonly T[]) => items[below(items.length)] as T };
}

export const HOLDERS = [ALICE, BOB, CAROL, DAVE];

export interface Operation {
  kind: 'mint' | 'transfer' | 'burn' | 'approval';
  /** Of the pools: two fungible ones, then a non-fungible one. */
  pool: number;
  signer: string;
  fields: object;
}

/** Every holder starts with plenty of both fungible tokens. A few NFT transfers revert. */
export function operations(locators: string[], random = randomFrom(SEED)): () => Operation {
  return () => {
    const signer = random.pick(HOLDERS);
    const other = random.pick(HOLDERS.filter((holder) => holder !== signer));
    const [pool, amount] = [random.below(2), String(1 + random.below(9))];
    const move = { from: signer, to: other, amount };
    const batch = [{ poolLocator: locators[1 - pool], amount }];
    const nft = { ...move, amount: '1', tokenIndex: String(1 + random.below(10)) };
    return random.pick<Operation>([
      { kind: 'mint', pool, signer: ALICE, fields: { to: other, amount } },
      {
        kind: 'mint',
        pool: 2,
        signer: ALICE,
        fields: { to: other, amount: String(1 + random.below(2)) },
      },
      { kind: 'transfer', pool, signer, fields: move },
      { kind: 'transfer', pool, signer, fields: { ...move, config: { batch } } },
      { kind: 'transfer', pool: 2, signer, fields: nft },
      { kind: 'burn', pool, signer, fields: { from: signer, amount } },
      {
        kind: 'approval',
        pool,
        signer,
        fields: { operator: other, approved: random.below(2) === 0 },
      },
    ]);
  };
}

interface Plan {
  operations: number;
  faults: number;
  /** @returns whether the operation was accepted */
  submit: () => Promise<boolean>;
  injectors: Record<string, () => unknown>;
  /** Too long to leave to chance: each happens once, and they are evenly spread. */
  outages?: Record<string, () => unknown>;
  /** Runs between faults, so it finds no program that one of them has stopped. */
  supervise?: () => Promise<void>;
}

/** Four clients submit until enough are accepted, with the faults spread evenly among them. */
export async function runChaos(plan: Plan) {
  console.log(`CHAOS_SEED=${SEED}`);
  const random = randomFrom(SEED + 1);
  const injected: Record<string, number> = {};
  let [accepted, faults, hasFailed] = [0, 0, false];
  const isOver = () => hasFailed || (accepted >= plan.operations && faults >= plan.faults);
  const isFaultDue = () =>
    faults < plan.faults && accepted >= ((faults + 1) * plan.operations) / (plan.faults + 1);

  async function client() {
    while (!isOver()) {
      if (await plan.submit().catch(() => false)) accepted++;
      // The pause sets the load; while a fault is behind its schedule, a longer one lets it catch up.
      await sleep(isFaultDue() ? 400 : 40);
    }
  }

  const outages = Object.entries(plan.outages ?? {});
  const spacing = Math.floor(plan.faults / (outages.length + 1));
  async function injectFault() {
    const outage = faults % spacing === spacing - 1 ? outages.shift() : undefined;
    const [name, inject] = outage ?? random.pick(Object.entries(plan.injectors));
    await inject();
    injected[name] = (injected[name] ?? 0) + 1;
    faults++;
  }

  const clients = [client(), client(), client(), client()];
  try {
    while (!isOver()) {
      await plan.supervise?.();
      await (isFaultDue() ? injectFault() : sleep(5));
    }
  } catch (error) {
    hasFailed = true;
    throw error;
  }
  await Promise.all(clients);
  console.log(`${accepted} operations accepted through ${faults} faults`, injected);
}
