import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Settings } from '../../config/settings.js';
import { READS, SAMPLE_INTERFACE_ID } from '../../erc1155/contract-abi.js';
import { address, type Address } from '../../erc1155/values.js';
import { InvalidInput } from '../../validation/invalid-input.js';
import { valueAt } from '../../validation/json.js';
import type { Call } from '../call.js';
import { expecting } from '../transport/answer.js';
import { UpstreamHttp } from '../transport/upstream-http.js';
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

  async defaultAddress(call: Call): Promise<Address | undefined> {
    const { contractAddress, instancePath } = this.settings;
    if (contractAddress) return contractAddress;
    const read = expecting((body) => address.parse(valueAt(body, 'address')));
    return (this.registered ??= await this.http.ask(
      { operation: 'getInstance', method: 'GET', path: instancePath },
      call,
      (answer) => (answer.status === 404 ? undefined : read(answer)),
    ));
  }

  /** For a contract that may have been upgraded. */
  forget(contract: Address): void {
    this.isSample.delete(contract);
  }

  /** @throws InvalidInput when no contract is at the address */
  async requireDeployed(contract: Address, call: Call): Promise<void> {
    await this.claimsSampleInterface(contract, call);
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
