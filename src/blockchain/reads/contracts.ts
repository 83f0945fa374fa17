import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Settings } from '../../config/settings.js';
import { READS, SAMPLE_INTERFACE_ID } from '../../erc1155/contract-abi.js';
import type { Pool } from '../../erc1155/locator.js';
import { address, type Address } from '../../erc1155/values.js';
import { InvalidInput } from '../../validation/invalid-input.js';
import { valueAt } from '../../validation/json.js';
import type { Call } from '../call.js';
import { parseAnswer } from '../transport/answer.js';
import { GET, UpstreamHttp } from '../transport/upstream-http.js';
import { Queries } from './queries.js';

/** A proxy can be upgraded, so even a definite answer is asked for again after this long. */
const PROBE_TTL_MS = 600_000;

export function noContractAt(contract: Address): InvalidInput {
  return new InvalidInput(`there is no ERC-1155 contract at address ${contract}`);
}

/** Where contracts are, and what kind they are. */
@Injectable()
export class Contracts {
  private readonly isSample = new LRUCache<Address, boolean>({ max: 1000, ttl: PROBE_TTL_MS });
  private registered?: Address;

  constructor(
    private readonly settings: Settings,
    private readonly http: UpstreamHttp,
    private readonly queries: Queries,
  ) {}

  /** `address`, or else the default contract. @throws InvalidInput when there is neither */
  async resolve({ address }: { address?: Address }, call: Call): Promise<Address> {
    const contract = address ?? (await this.defaultAddress(call));
    if (contract) return contract;
    throw new InvalidInput('an address is required: no default contract is set (CONTRACT_ADDRESS)');
  }

  /**
   * That of `pool`, having checked that the pools which `items` name are on it too.
   * @param field what an error calls the list
   */
  async sharedBy(
    pool: Pool,
    items: { poolLocator?: Pool }[],
    field: string,
    call: Call,
  ): Promise<Address> {
    const contract = await this.resolve(pool, call);
    for (const [position, { poolLocator }] of items.entries()) {
      const other = poolLocator ? await this.resolve(poolLocator, call) : contract;
      const name = `${field}[${position}].poolLocator`;
      if (other !== contract)
        throw new InvalidInput(`${name} must be a pool on ${contract}, not on ${other}`);
    }
    return contract;
  }

  async defaultAddress(call: Call): Promise<Address | undefined> {
    const { contractAddress, instancePath } = this.settings;
    if (contractAddress) return contractAddress;
    const parse = (body: unknown): Address | undefined => address.parse(valueAt(body, 'address'));
    this.registered ??= await this.http.ask(GET('getInstance', instancePath), call, (answer) =>
      answer.status === 404 ? undefined : parseAnswer(answer, parse),
    );
    return this.registered;
  }

  /** For a contract that may have been upgraded. */
  forget(contract: Address): void {
    this.isSample.delete(contract);
  }

  /** `resolve`. @throws InvalidInput also when no contract is at the address */
  async deployed(given: { address?: Address }, call: Call): Promise<Address> {
    const contract = await this.resolve(given, call);
    await this.claimsSampleInterface(contract, call);
    return contract;
  }

  /** @throws InvalidInput when no contract is at the address */
  async claimsSampleInterface(contract: Address, call: Call): Promise<boolean> {
    const known = this.isSample.get(contract);
    if (known !== undefined) return known;

    const probe = { method: READS.supportsInterface, params: [SAMPLE_INTERFACE_ID] };
    const result = await this.queries.run(contract, probe, call);
    if (result.kind === 'empty') {
      // A silent fallback function answers the same way, but every ERC-1155 has balanceOf.
      const balance = { method: READS.balanceOf, params: [contract, '0'] };
      const { kind } = await this.queries.run(contract, balance, call);
      if (kind === 'empty') throw noContractAt(contract);
    }
    const claims = result.kind === 'value' && result.value === true;
    this.isSample.set(contract, claims);
    return claims;
  }
}
