import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { RequestCorrelations } from '../blockchain/transactions/request-correlations.js';
import { requestIdOf, Transactions } from '../blockchain/transactions/transactions.js';
import {
  carriesData,
  describeCandidate,
  invocationOf,
  type CandidateCall,
} from '../erc1155/candidate-call.js';
import { readAsCoreWould } from '../erc1155/core-data.js';
import { address } from '../erc1155/values.js';
import { MissedActivations } from '../store/missed-activations.js';
import { RequestRecords } from '../store/request-records.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { GasLimits } from './gas-limits.js';
import type { Write } from './write.dto.js';

/** Sends the transaction of a write whose method has been chosen. */
@Injectable()
export class Sender {
  constructor(
    private readonly transactions: Transactions,
    private readonly gasLimits: GasLimits,
    private readonly correlations: RequestCorrelations,
    private readonly records: RequestRecords,
    private readonly missed: MissedActivations,
  ) {}

  /** @returns the id that its receipt will carry */
  async send(write: Write, candidate: CandidateCall, call: Call): Promise<string> {
    const { request, contract } = write;
    const { namespace, data, poolLocator, config } = request;
    this.correlations.noteData(request);
    const requestId = await this.submit(write, candidate, call);
    for (const pool of [poolLocator, ...config.batch.flatMap((item) => item.poolLocator ?? [])])
      if (namespace) this.missed.noteWrite(namespace, pool, contract, data, call);
    return requestId;
  }

  private async submit(write: Write, candidate: CandidateCall, call: Call): Promise<string> {
    const { operation, request, contract } = write;
    const { signer, data, namespace } = request;
    const invocation = invocationOf(candidate);
    const gas = await this.gasLimits.choose(write, invocation, call);
    const requestId = requestIdOf(request);
    const send = (): Promise<void> =>
      this.transactions.send(contract, invocation, { requestId, signer, gas }, call);

    const { tx, txtype, message } = carriesData(candidate) ? {} : readAsCoreWould(data);
    if (message) {
      throw new InvalidInput(
        `a message cannot be attached: ${describeCandidate(candidate)} has no data argument, so other members would never get it. Send the message by itself`,
      );
    }
    if (!tx) return send().then(() => requestId);

    const correlation = {
      requestId,
      data: JSON.stringify({ tx, txtype }),
      event: `token-${operation}`,
      contract,
      namespace,
      signer: address.parse(signer),
    };
    await this.correlations.sending(correlation, () =>
      this.records.sending(correlation, send, call),
    );
    return requestId;
  }
}
