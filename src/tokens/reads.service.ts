import { Injectable, NotFoundException } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Rejected } from '../blockchain/errors.js';
import { Contracts, noContractAt } from '../blockchain/reads/contracts.js';
import { Queries } from '../blockchain/reads/queries.js';
import { readUri } from '../blockchain/reads/token-uri.js';
import { FailureReasons } from '../blockchain/transactions/failure-reasons.js';
import type { Receipt } from '../blockchain/transactions/receipt.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { READS } from '../erc1155/contract-abi.js';
import type { Invocation } from '../erc1155/invocation.js';
import { hasNoReason } from '../erc1155/reverts.js';
import { tokenId } from '../erc1155/token-id.js';
import { uint256, type Address } from '../erc1155/values.js';
import { flag } from '../validation/formats.js';
import { InvalidInput, quote } from '../validation/invalid-input.js';
import { isList } from '../validation/json.js';
import type { ApprovedQuery, BalanceQuery, BalancesRequest, TokenQuery } from './read.dto.js';
import { sharedContract } from './same-contract.js';

@Injectable()
export class ReadsService {
  constructor(
    private readonly contracts: Contracts,
    private readonly queries: Queries,
    private readonly transactions: Transactions,
    private readonly reasons: FailureReasons,
  ) {}

  async balance(query: BalanceQuery, call: Call): Promise<string> {
    const { poolLocator: pool, tokenIndex, account } = query;
    const params = [account, tokenId(pool, tokenIndex, 'tokenIndex').toString()];
    const contract = await this.contracts.resolve(pool, call);
    return this.read(contract, { method: READS.balanceOf, params }, parseAmount, call);
  }

  async balances({ poolLocator: pool, items }: BalancesRequest, call: Call): Promise<string[]> {
    const ids = items.map(({ poolLocator, tokenIndex }, position) =>
      tokenId(poolLocator ?? pool, tokenIndex, `items[${position}].tokenIndex`).toString(),
    );
    const params = [items.map(({ account }) => account), ids];
    const contract = await sharedContract(this.contracts, pool, items, 'items', call);
    const parseAmounts = (raw: unknown): string[] | undefined => {
      const amounts = isList(raw) ? raw.flatMap((amount) => parseAmount(amount) ?? []) : undefined;
      return amounts?.length === items.length ? amounts : undefined;
    };
    return this.read(contract, { method: READS.balanceOfBatch, params }, parseAmounts, call);
  }

  async supply({ poolLocator: pool, tokenIndex }: TokenQuery, call: Call): Promise<string> {
    const params = [tokenId(pool, tokenIndex, 'tokenIndex').toString()];
    const contract = await this.contracts.resolve(pool, call);
    await this.contracts.requireDeployed(contract, call);
    const result = await this.queries.run(contract, { method: READS.totalSupply, params }, call);
    const supply = result.kind === 'value' ? parseAmount(result.value) : undefined;
    if (supply !== undefined) return supply;
    if (result.kind === 'reverted' && !hasNoReason(result.reason))
      throw new Rejected(result.reason);
    throw new InvalidInput(
      `the contract at ${contract} has no totalSupply(uint256): add up the pool's balances in core instead`,
    );
  }

  async uri({ poolLocator: pool, tokenIndex }: TokenQuery, call: Call): Promise<string> {
    const id = tokenId(pool, tokenIndex, 'tokenIndex');
    const contract = await this.contracts.resolve(pool, call);
    await this.contracts.requireDeployed(contract, call);
    return (await readUri(this.queries, contract, id, call)).uri;
  }

  async approved({ poolLocator, account, operator }: ApprovedQuery, call: Call): Promise<boolean> {
    const contract = await this.contracts.resolve(poolLocator, call);
    const invocation = { method: READS.isApprovedForAll, params: [account, operator] };
    return this.read(contract, invocation, flag.parse, call);
  }

  async receipt(requestId: string, call: Call): Promise<Receipt> {
    const receipt = await this.transactions.receipt(requestId, call);
    if (!receipt) throw new NotFoundException(`no transaction has the id ${quote(requestId)}`);
    return this.reasons.explain(receipt, call);
  }

  private async read<T>(
    contract: Address,
    invocation: Invocation,
    parse: (raw: unknown) => T | undefined,
    call: Call,
  ): Promise<T> {
    const result = await this.queries.run(contract, invocation, call);
    if (result.kind === 'empty') throw noContractAt(contract);
    if (result.kind === 'reverted') throw new Rejected(result.reason);
    const value = parse(result.value);
    if (value !== undefined) return value;
    throw new Rejected(`${invocation.method.name} of ${contract} gave ${quote(result.value)}`);
  }
}

function parseAmount(raw: unknown): string | undefined {
  return uint256.parse(raw)?.toString();
}
