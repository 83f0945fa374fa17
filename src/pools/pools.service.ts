import { Injectable, NotFoundException } from '@nestjs/common';
import { Accepted } from '../api/answers.schema.js';
import type { Call } from '../blockchain/call.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { requestIdOf, Transactions } from '../blockchain/transactions/transactions.js';
import { CREATE } from '../erc1155/contract-abi.js';
import { describePool, formatLocator, parseLocator } from '../erc1155/locator.js';
import { TokenPool } from '../erc1155/token-events.schema.js';
import { changedIndexMeaning } from '../erc1155/token-id.js';
import { address, block, encodeData } from '../erc1155/values.js';
import { CreationRecords, digestOf } from '../store/creation-records.js';
import { MissedActivations } from '../store/missed-activations.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import { fromItsStart, PoolRegistry } from '../store/pool-registry.js';
import { baseOf, candidatesFor, type Owner } from '../store/subscriptions.js';
import { throttle } from '../telemetry/logger.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { Activations } from './activations.js';
import { Creations } from './creations.js';
import { PoolChecks } from './pool-checks.js';
import { PoolRequest, type ActivatePoolRequest, type CreatePoolRequest } from './pools.dto.js';

type Ids = Record<'startId' | 'endId', string>;

export function poolNotActive(): NotFoundException {
  return new NotFoundException('no pool with this poolLocator and poolData is active here');
}

@Injectable()
export class PoolsService {
  /** Core activates every pool on every connect. */
  private readonly isFirstWarning = throttle(0);

  constructor(
    private readonly contracts: Contracts,
    private readonly transactions: Transactions,
    private readonly streams: NamespaceStreams,
    private readonly registry: PoolRegistry,
    private readonly missed: MissedActivations,
    private readonly activations: Activations,
    private readonly creations: Creations,
    private readonly records: CreationRecords,
    private readonly checks: PoolChecks,
  ) {}

  /** A pool over existing ids is there at once; any other takes a transaction. */
  create(request: CreatePoolRequest, call: Call): Promise<TokenPool | Accepted> {
    const { startId, endId, decimals, gas } = request.config;
    if (decimals && (request.type !== 'fungible' || startId === undefined))
      throw new InvalidInput('config.decimals is only for a fungible pool over existing ids');
    if (startId === undefined && endId === undefined) return this.createOnChain(request, call);
    if (startId === undefined) throw new InvalidInput('config.startId is required with endId');
    if (endId === undefined) throw new InvalidInput('config.endId is required with startId');
    if (BigInt(endId) < BigInt(startId))
      throw new InvalidInput(`config.endId must be at least startId (${startId}), not ${endId}`);
    if (request.type === 'fungible' && BigInt(endId) > BigInt(startId)) {
      throw new InvalidInput(
        `a fungible pool has one id, but this one would add up ids ${startId} to ${endId} and spend only the first: set config.endId to startId, or make it nonfungible`,
      );
    }
    if (gas !== undefined)
      throw new InvalidInput(
        'config.gas cannot be set: a pool over existing ids takes no transaction',
      );
    return this.adoptIds(request, { startId, endId }, call);
  }

  /**
   * Describing the pool is always safe. Leaving that to its creation event is safe only for one
   * that we have just created. Any other may have no such event; and if it is another member's,
   * core has not stored its transaction until it is described, and a receipt then crashes core 1.4.
   * @returns the pool, unless its creation event is certain to announce it
   */
  async activate(request: ActivatePoolRequest, call: Call): Promise<TokenPool | undefined> {
    const { namespace, poolLocator: pool, poolData } = request;
    const warning = changedIndexMeaning(pool);
    if (warning && this.isFirstWarning(pool.locator))
      call.log.warn({ poolLocator: pool.locator, poolData }, warning);
    const description = await this.activations.run(
      namespace,
      { pool, poolData },
      call,
      async (attempt) => {
        const contract = await this.contracts.resolve(pool, attempt);
        this.checks.noteActivation(pool, contract, namespace);
        await this.registry.activate(namespace, fromItsStart(contract, pool, poolData), attempt);

        return describePool(pool, contract, { namespace, poolData, data: '' });
      },
    );
    const creation = this.creations.take(namespace, pool);
    return creation?.isOurs ? undefined : { ...description, ...creation?.log };
  }

  async deactivate(request: PoolRequest, call: Call): Promise<void> {
    const { namespace, poolLocator: pool, poolData } = request;
    // First, since core deletes the pool after a 404 too.
    await this.records.add(namespace, pool, call);
    const given = { pool, poolData };
    const owner = poolData === namespace ? await this.identify(namespace, given, call) : given;
    await this.activations.cancel(namespace, owner);
    if (!(await this.registry.deactivate(namespace, owner, call))) throw poolNotActive();
    call.log.info({ poolLocator: owner.pool?.locator }, 'deactivated a pool');
  }

  /** A pool that stays loses nothing, so where two pools may be meant, neither is taken. */
  private async identify(namespace: string, given: Owner, call: Call): Promise<Owner> {
    const pending = this.activations.pendingIn(namespace);
    const active = await this.registry.list(await this.streams.find(namespace, call), call);
    const candidates = candidatesFor(given, [...pending, ...active.map(({ owner }) => owner)]);
    if (candidates.length <= 1) return candidates[0] ?? given;
    const choices = candidates.map(({ poolData }) => poolData).sort();
    const cure = `poolData must be one of ${choices.join(', ')}`;
    throw new NotFoundException(`several pools have this poolLocator; ${cure}`);
  }

  private async createOnChain(request: CreatePoolRequest, call: Call): Promise<Accepted> {
    const { namespace, type, signer, data, config } = request;
    const contract = await this.contracts.resolve({ address: address.parse(config.address) }, call);
    const fromBlock = block.parse(config.blockNumber) ?? 0n;
    const create = { method: CREATE, params: [type === 'fungible', encodeData(data)] };
    const [from, { gas }] = [address.parse(signer), config];
    if (from && !gas) await this.checks.requireFactory(contract, { ...create, from }, call);
    await this.records.read(namespace, call);
    await this.registry.activate(
      namespace,
      { ...baseOf(contract, config.address), fromBlock },
      call,
    );
    const requestId = requestIdOf(request);
    const send = (): Promise<void> =>
      this.transactions.send(contract, create, { requestId, signer, gas }, call);
    const record = { requestId, contract, signer, digest: digestOf(data) };
    await this.records.sending(namespace, { kind: 'creating', ...record }, send, call);
    return { id: requestId };
  }

  private async adoptIds(request: CreatePoolRequest, ids: Ids, call: Call): Promise<TokenPool> {
    const { namespace, type, data, config } = request;
    const contract = await this.contracts.deployed(
      { address: address.parse(config.address) },
      call,
    );
    // Core does not keep a pool's config, so whatever is needed later goes into the locator.
    const { address: spelledAddress = contract, blockNumber: block, decimals } = config;
    const locator = formatLocator({ address: spelledAddress, type, ...ids, block, decimals });
    const pool = parseLocator(locator);
    await this.checks.checkIds({ ...pool, address: contract }, request, call);
    await this.missed.expect(namespace, pool, contract, call);
    return describePool(pool, contract, { namespace, data });
  }
}
