import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { AlreadyAccepted } from '../blockchain/errors.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import { signatureOf } from '../erc1155/abi.js';
import { isMulticall, type CandidateCall } from '../erc1155/candidate-call.js';
import { ASSUMED_METHODS } from '../erc1155/method-rows.js';
import type { ContractMethods } from '../erc1155/method-table.js';
import { missingMethod, planCall } from '../erc1155/plan-call.js';
import { isWholeSamplePool } from '../erc1155/sample-layout.js';
import { address, type Address } from '../erc1155/values.js';
import { Diagnosis } from './diagnosis.js';
import { DryRuns } from './dry-runs.js';
import type { Write } from './write.dto.js';

/** Settles on the method that a request is done with. */
@Injectable()
export class MethodChoice {
  constructor(
    private readonly settings: Settings,
    private readonly contracts: Contracts,
    private readonly dryRuns: DryRuns,
    private readonly diagnosis: Diagnosis,
    private readonly transactions: Transactions,
  ) {}

  /** For a contract that may have been upgraded. */
  forget(contract: Address): void {
    this.contracts.forget(contract);
    this.dryRuns.forget(contract);
  }

  /** @throws InvalidInput when the contract has none that does all of the intent */
  async choose(write: Write, call: Call): Promise<CandidateCall> {
    const { operation, intent, request } = write;
    const { config, requestId } = request;
    const methods = await this.methodsOf(write, call);
    const plan = planCall(this.settings.methods, operation, intent, methods, config.method);
    const [best, ...others] = plan.candidates;
    if (best.certain) return best;

    // A revert without a reason looks like a missing method. So the best candidate is sent all the same
    // if the caller named it, asked for no dry run, or signs by a name that a query cannot use;
    // in the last two cases, only if no likelier method has refused the request.
    const from = address.parse(request.signer);
    const isUncheckable = (!!config.gas || !from) && !plan.refusal;
    const onTrust = !isMulticall(best) && (!!config.method || isUncheckable);
    if (onTrust && others.length === 0) return best;

    // A node would refuse even its dry run, and not say why.
    if (this.transactions.tooLarge(best.calls[0])) return best;
    const candidate = await this.dryRuns.choose(plan.candidates, write, call);
    if (candidate) return candidate;
    if (onTrust) return best;
    // A repeated request may revert just because it has been carried out.
    if (requestId && (await this.transactions.receipt(requestId, call)))
      throw new AlreadyAccepted(requestId);
    for (const failing of plan.candidates) {
      const cause = await this.diagnosis.explain(write, failing, call);
      if (cause) throw cause;
    }
    throw missingMethod(operation, plan, methods.assumed === true && !config.method);
  }

  private async methodsOf({ request, contract }: Write, call: Call): Promise<ContractMethods> {
    const entries = request.interface?.methods;
    if (entries) return { signatures: entries.flatMap((entry) => signatureOf(entry) ?? []) };
    const { sample, oldestSample, standard } = ASSUMED_METHODS;
    if (await this.contracts.claimsSampleInterface(contract, call)) return { signatures: sample };
    // The oldest sample claims no ERC-165 id of its own, so only a pool's ids hint at it.
    const byLayout = isWholeSamplePool(request.poolLocator) ? oldestSample : [];
    return { signatures: [...byLayout, ...standard], assumed: true };
  }
}
