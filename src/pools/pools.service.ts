import { Injectable, NotFoundException } from '@nestjs/common';
import type { Accepted } from '../api/submission.js';
import type { Call } from '../blockchain/call.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { CREATE } from '../erc1155/contract-abi.js';
import { formatLocator, parseLocator } from '../erc1155/locator.js';
import { isWholeSamplePool } from '../erc1155/sample-layout.js';
import { describePool } from '../erc1155/token-events.js';
import { address, block, encodeData } from '../erc1155/values.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { PoolListeners, type PoolRef } from './pool-listeners.js';
import type { ActivatePoolRequest, CreatePoolRequest, TokenPool } from './pools.dto.js';

export function poolNotActive(): NotFoundException {
  return new NotFoundException('no pool with this poolLocator and poolData is active here');
}

@Injectable()
export class PoolsService {
  constructor(
    private readonly contracts: Contracts,
    private readonly transactions: Transactions,
    private readonly listeners: PoolListeners,
  ) {}

  /** A pool over existing ids is there at once; any other takes a transaction. */
  create(request: CreatePoolRequest, call: Call): Promise<TokenPool | Accepted> {
    const { startId, endId, decimals } = request.config;
    if (decimals && (request.type !== 'fungible' || startId === undefined)) {
      throw new InvalidInput('config.decimals is only for a fungible pool over existing ids');
    }
    if (startId === undefined && endId === undefined) return this.createOnChain(request, call);
    if (startId === undefined) throw new InvalidInput('config.startId is required with endId');
    if (endId === undefined) throw new InvalidInput('config.endId is required with startId');
    if (BigInt(endId) < BigInt(startId)) {
      throw new InvalidInput(`config.endId must be at least startId (${startId}), not ${endId}`);
    }
    return this.adoptIds(request, { startId, endId }, call);
  }

  /** @returns the pool, unless its creation event is going to announce it */
  async activate(request: ActivatePoolRequest, call: Call): Promise<TokenPool | undefined> {
    const { namespace, poolLocator: pool, poolData, config } = request;
    const contract = await this.contracts.resolve(pool, call);
    await this.listeners.ensureForPool(request, contract, call);
    const namesIds = [config?.startId, config?.endId].some((id) => (id ?? '') !== '');
    if (isWholeSamplePool(pool) && !namesIds) return undefined;
    return describePool(pool, contract, { namespace, poolData, data: '' });
  }

  async deactivate(ref: PoolRef, call: Call): Promise<void> {
    if (!(await this.listeners.remove(ref, call))) throw poolNotActive();
    call.log.info({ poolLocator: ref.poolLocator.locator }, 'deactivated a pool');
  }

  private async createOnChain(request: CreatePoolRequest, call: Call): Promise<Accepted> {
    const { namespace, type, data, config } = request;
    const contract = await this.contracts.resolve({ address: address.parse(config.address) }, call);
    const fromBlock = block.parse(config.blockNumber) ?? 0n;
    await this.listeners.ensureBase(namespace, contract, fromBlock, call);
    const create = { method: CREATE, params: [type === 'fungible', encodeData(data)] };
    return { id: await this.transactions.send(contract, create, request, call) };
  }

  private async adoptIds(
    { namespace, type, data, config }: CreatePoolRequest,
    ids: { startId: string; endId: string },
    call: Call,
  ): Promise<TokenPool> {
    const contract = await this.contracts.resolve({ address: address.parse(config.address) }, call);
    await this.contracts.requireDeployed(contract, call);
    // Core does not keep a pool's config, so whatever is needed later goes into the locator.
    const { address: spelledAddress = contract, blockNumber: block, decimals } = config;
    const locator = formatLocator({ address: spelledAddress, type, ...ids, block, decimals });
    return describePool(parseLocator(locator), contract, { namespace, data });
  }
}
