import { InvalidInput, messageOf } from '../../validation/invalid-input.js';
import { BalanceCheck } from '../chain/balance-check.js';
import type { Reading } from '../chain/upstream.js';
import type { CoreApi, CorePool } from '../clients/core-api.js';
import { ChainLedger } from '../ledgers/chain-ledger.js';
import { ChainLedgers, type Extent } from '../ledgers/chain-ledgers.js';
import { blockIn, inWords } from '../ledgers/entries.js';
import { contradictionInWords, splitHolding } from '../ledgers/holdings.js';

export interface Holder {
  address: string;
  amount: string;
  /** Only in a non-fungible pool. */
  tokenIndex?: string;
}

/** A pool's balances at a block, as its logs add up. Core and the contract can show that logs are missing. */
export class Snapshot {
  progress = (): string => 'finding the last confirmed block';
  private readonly ledger = new ChainLedger();

  constructor(
    private readonly reading: Reading,
    private readonly core: CoreApi,
    private readonly of: CorePool,
  ) {}

  /** @throws if the block is not confirmed, or the list might be incomplete */
  async take(asked?: number): Promise<{ block: number; holders: Holder[] }> {
    const { reading, of, ledger } = this;
    const { upstream, call } = reading;
    const extent = await reading.findExtent();
    const block = blockWithin(extent, asked);
    await upstream.removeAbandoned(call);
    // An empty history of the wrong chain would pass for an answer.
    const contract = await upstream.contracts.deployed(of.pool, call);

    const upToBlock = { ...extent, head: block };
    const chain = new ChainLedgers(reading, contract, [{ ...of, ledger }], upToBlock);
    this.progress = () =>
      `reading the chain: block ${chain.scanned} of ${block}, ${chain.logs} logs`;
    await chain.fill();
    const holders = this.holders(extent);

    this.progress = () => 'comparing with core';
    await this.requireCoresTransfers(block, extent);
    this.progress = () => 'asking the contract';
    const check = new BalanceCheck(reading, contract, [{ of, holdings: ledger.holdings }]);
    const found = await check.run(block).catch((error: unknown) => {
      throw new Error(`the logs could not be held against the contract: ${messageOf(error)}`);
    });
    const [contradiction] = [...found.values()].flat();
    if (contradiction) throw incomplete(contradictionInWords(contradiction), extent);
    return { block, holders };
  }

  /** By address, and then by token. */
  private holders(extent: Extent): Holder[] {
    const { type, startId } = this.of.pool;
    const held = [...this.ledger.holdings.amounts].flatMap(([holding, amount]) => {
      const [address, id] = splitHolding(holding);
      if (amount < 0n) throw incomplete(`${address} has sent more than it has received`, extent);
      return amount > 0n ? { address, amount, index: BigInt(id) - startId } : [];
    });
    held.sort((one, other) =>
      Number(BigInt(one.address) - BigInt(other.address) || one.index - other.index),
    );
    return held.map(({ address, amount, index }) => ({
      address,
      amount: String(amount),
      tokenIndex: type === 'fungible' ? undefined : String(index),
    }));
  }

  /** The contract is only asked about holders that the logs name. Core may know of others. */
  private async requireCoresTransfers(block: number, extent: Extent): Promise<void> {
    // Not by their ids, which an upgrade of the node can change.
    const logged = new Set([...this.ledger.transfers].map(([id, one]) => `${blockIn(id)} ${one}`));
    for await (const { id, movement } of this.core.transfers(this.of.id)) {
      if (blockIn(id) > block) return;
      if (logged.has(`${blockIn(id)} ${movement}`)) continue;
      const transfer = `${inWords(movement)} in block ${blockIn(id)}`;
      throw incomplete(`core has a transfer that the logs lack (${transfer})`, extent);
    }
  }
}

function blockWithin({ from, head, isConfirmed }: Extent, asked?: number): number {
  if (head === undefined)
    throw new InvalidInput('ethconnect does not tell which blocks are confirmed');
  if (!isConfirmed || head < 0) throw new Error('no block is known to be confirmed');
  const block = asked ?? head;
  if (block > head)
    throw new InvalidInput(`block ${block} is not confirmed: the last that is, is ${head}`);
  if (block < from) throw new InvalidInput(`block ${block} is before EARLIEST_BLOCK (${from})`);
  return block;
}

function incomplete(evidence: string, { from }: Extent): Error {
  const cure = from > 0 ? `an EARLIEST_BLOCK below ${from}` : 'another node';
  return new Error(`the list would be incomplete: ${evidence}. Try ${cure}`);
}
