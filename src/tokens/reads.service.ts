import { Injectable, NotFoundException } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Rejected } from '../blockchain/errors.js';
import { Contracts, noContractAt } from '../blockchain/reads/contracts.js';
import { Queries, type Read } from '../blockchain/reads/queries.js';
import { FailureReasons } from '../blockchain/transactions/failure-reasons.js';
import { Receipt } from '../blockchain/transactions/receipt.schema.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { READS } from '../erc1155/contract-abi.js';
import { hasNoReason } from '../erc1155/reverts.js';
import { tokenId } from '../erc1155/token-id.js';
import { uint256, type Address } from '../erc1155/values.js';
import { flag, type Parse } from '../validation/formats.js';
import { InvalidInput, quote } from '../validation/invalid-input.js';
import { listAt } from '../validation/json.js';
import type { ApprovedQuery, BalanceQuery, BalancesRequest, TokenQuery } from './read.dto.js';
import { Approved, Balance, Balances, Supply, Uri } from './tokens.schema.js';

@Injectable()
export class ReadsService {
  constructor(
    private readonly contracts: Contracts,
    private readonly queries: Queries,
    private readonly transactions: Transactions,
    private readonly reasons: FailureReasons,
  ) {}

  async balance(query: BalanceQuery, call: Call): Promise<Balance> {
    const { poolLocator: pool, tokenIndex, account } = query;
    const params = [account, tokenId(pool, tokenIndex, 'tokenIndex').toString()];
    const contract = await this.contracts.resolve(pool, call);
    return {
      balance: await this.read(contract, { method: READS.balanceOf, params }, amount, call),
    };
  }

  async balances({ poolLocator: pool, items }: BalancesRequest, call: Call): Promise<Balances> {
    const ids = items.map(({ poolLocator, tokenIndex }, position) =>
      tokenId(poolLocator ?? pool, tokenIndex, `items[${position}].tokenIndex`).toString(),
    );
    const params = [items.map(({ account }) => account), ids];
    const contract = await this.contracts.sharedBy(pool, items, 'items', call);
    const amounts = (raw: unknown): string[] | undefined => {
      const all = listAt(raw).flatMap((one) => amount(one) ?? []);
      return all.length === items.length ? all : undefined;
    };
    const read = { method: READS.balanceOfBatch, params };
    return { balances: await this.read(contract, read, amounts, call) };
  }

  async supply({ poolLocator: pool, tokenIndex }: TokenQuery, call: Call): Promise<Supply> {
    const params = [tokenId(pool, tokenIndex, 'tokenIndex').toString()];
    const contract = await this.contracts.deployed(pool, call);
    const result = await this.queries.run(contract, { method: READS.totalSupply, params }, call);
    const supply = result.kind === 'value' ? amount(result.value) : undefined;
    if (supply !== undefined) return { supply };
    if (result.kind === 'reverted' && !hasNoReason(result.reason))
      throw new Rejected(result.reason);
    throw new InvalidInput(
      `the contract at ${contract} has no totalSupply(uint256): add up the pool's balances in core instead`,
    );
  }

  async uri({ poolLocator: pool, tokenIndex }: TokenQuery, call: Call): Promise<Uri> {
    const id = tokenId(pool, tokenIndex, 'tokenIndex');
    const contract = await this.contracts.deployed(pool, call);
    return { uri: (await this.queries.uriOf(contract, id, call)).uri };
  }

  async approved(query: ApprovedQuery, call: Call): Promise<Approved> {
    const { poolLocator, account, operator } = query;
    const contract = await this.contracts.resolve(poolLocator, call);
    const invocation = { method: READS.isApprovedForAll, params: [account, operator] };
    return { approved: await this.read(contract, invocation, flag.parse, call) };
  }

  async receipt(requestId: string, call: Call): Promise<Receipt> {
    const receipt = await this.transactions.receipt(requestId, call);
    if (!receipt) throw new NotFoundException(`no transaction has the id ${quote(requestId)}`);
    return this.reasons.explain(receipt, call);
  }

  private async read<T>(contract: Address, read: Read, parse: Parse<T>, call: Call): Promise<T> {
    const result = await this.queries.run(contract, read, call);
    if (result.kind === 'empty') throw noContractAt(contract);
    if (result.kind === 'reverted') throw new Rejected(result.reason);
    const value = parse(result.value);
    if (value !== undefined) return value;
    throw new Rejected(`${read.method.name} of ${contract} gave ${quote(result.value)}`);
  }
}

function amount(raw: unknown): string | undefined {
  return uint256.parse(raw)?.toString();
}
