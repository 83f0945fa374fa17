import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { READS } from '../erc1155/contract-abi.js';
import type { Address } from '../erc1155/values.js';
import { flag } from '../validation/formats.js';
import type { Decoded } from './enricher.js';
import { LookUps, OptionalLookUps } from './optional-look-ups.js';

/** Core takes the last approval to arrive as current, so a late one must agree with the chain. */
@Injectable()
export class CurrentApprovals {
  constructor(
    private readonly queries: Queries,
    private readonly lookUps: LookUps,
  ) {}

  /** Those that the chain does not confirm, be it only because the node refuses to say. */
  async outdatedAmong(approvals: Decoded[], call: Call): Promise<Set<Decoded>> {
    const outdated = new Set<Decoded>();
    if (approvals.length === 0) return outdated;
    const lookUps = this.lookUps.forBatch(call);
    await Promise.all(
      approvals.map(async (one) => {
        if (!(await this.isCurrent(one, lookUps))) outdated.add(one);
      }),
    );
    return outdated;
  }

  private async isCurrent(
    { events: [event] }: Decoded,
    lookUps: OptionalLookUps,
  ): Promise<boolean> {
    if (event?.event !== 'token-approval') return true;
    const { signer, operator, subject, approved, blockchain } = event.data;
    const contract = blockchain.info.address.toLowerCase() as Address;
    const invocation = { method: READS.isApprovedForAll, params: [signer, operator] };
    const current = await lookUps.once('approval', contract, subject, async (call) => {
      const result = await this.queries.run(contract, invocation, call);
      if (result.kind === 'value') return flag.parse(result.value);
      lookUps.reportRefusal(
        'approval',
        contract,
        subject,
        'reason' in result ? result.reason : 'no result',
      );
      return undefined;
    });
    return current === approved;
  }
}
