import type { Settings } from '../../config/settings.js';
import { isMulticall, type CandidateCall } from '../../erc1155/candidate-call.js';
import { LONGEST_DATA_OF_CORE } from '../../erc1155/core-data.js';
import { encodedLength } from '../../erc1155/invocation.js';
import type { Pool } from '../../erc1155/locator.js';
import { planCall } from '../../erc1155/plan-call.js';
import { ZERO_ADDRESS } from '../../erc1155/values.js';
import { lastHolding } from '../../plumbing/bisect.js';
import { groupBy } from '../../plumbing/group-by.js';
import { InvalidInput } from '../../validation/invalid-input.js';
import type { Abilities } from './abilities.js';
import { eachByLine } from './each-by-line.js';
import { transfersOf, type Means, type Row } from './payment.js';

/** The connector's limit for a request. */
const MOST_ROWS = 1000;
/** The most that one transfer takes on the sample, and a generous guess for any other contract. */
const GAS = { fungible: 33_000, nonfungible: 57_000, unknown: 100_000 };
/** evmconnect asks for half as much again as its estimate, and a request for more than a block has sticks. */
const HEADROOM = 1.5;
/** No shorter than core's `data` for a transfer without a message. */
const DATA = ' '.repeat(LONGEST_DATA_OF_CORE / 2);
/** For the transaction's own fields, and for each call within a multicall. */
const OVERHEAD_BYTES = { transaction: 512, call: 96 };

/** Puts rows into as few transactions as the contract and a block allow. */
export class Batches {
  private readonly mostTransfers: number;

  constructor(
    private readonly settings: Settings,
    private readonly pool: Pool,
    private readonly means: Means,
    private readonly abilities: Abilities,
    private readonly blockGas: number,
  ) {
    const gas = GAS[abilities.isSample ? pool.type : 'unknown'];
    this.mostTransfers = Math.max(1, Math.floor(blockGas / HEADROOM / gas));
  }

  /** @throws InvalidInput with the rows that no transaction could pay */
  async of(rows: Row[]): Promise<Row[][]> {
    eachByLine(rows, (row) => {
      this.plan([row]);
      if (transfersOf([row], this.pool) <= this.mostTransfers) return;
      throw new InvalidInput(
        `a block of ${this.blockGas} gas has room for ${this.mostTransfers} new tokens, not ${row.amount}: see --block-gas`,
      );
    });

    // Most methods for several tokens take only one recipient.
    const sorted = [...groupBy(rows, ({ to }) => to).values()].flat();
    const batches: Row[][] = [];
    for (let start = 0; start < sorted.length;) {
      const next = sorted.slice(start, start + MOST_ROWS);
      const fits = (count: number): boolean =>
        count <= next.length && this.fit(next.slice(0, count));
      let known = 1;
      while (fits(2 * known)) known *= 2;
      const count = await lastHolding(known, 2 * known, (at) => Promise.resolve(fits(at)));
      batches.push(next.slice(0, count));
      start += count;
    }
    return batches;
  }

  private fit(rows: Row[]): boolean {
    if (transfersOf(rows, this.pool) > this.mostTransfers) return false;
    try {
      const call = this.plan(rows).find((one) => this.abilities.hasMulticall || !isMulticall(one));
      if (!call) return false;
      const bytes = call.calls.length * (encodedLength(call.calls[0]) + OVERHEAD_BYTES.call);
      return bytes + OVERHEAD_BYTES.transaction <= this.settings.maxTransactionBytes;
    } catch (error) {
      if (error instanceof InvalidInput) return false;
      throw error;
    }
  }

  /** The calls that the connector will choose from. */
  private plan(rows: Row[]): CandidateCall[] {
    const { pool, means, abilities } = this;
    const items = rows.map(({ to, amount, tokenIndex }) => {
      return { pool, to, amount, tokenIndex: tokenIndex?.toString(), path: '' };
    });
    const from = means === 'transfer' ? ZERO_ADDRESS : undefined;
    const intent = { items, from, signer: ZERO_ADDRESS, data: DATA };
    return planCall(this.settings.methods, means, intent, abilities).candidates;
  }
}
