import { Injectable } from '@nestjs/common';
import { Settings } from '../../config/settings.js';
import { decodeCall } from '../../erc1155/invocation.js';
import { withoutRetries, type Call } from '../call.js';
import { Dialects } from '../dialects.js';
import { Queries } from '../reads/queries.js';
import { FAILURE } from './receipt.js';
import { Receipt } from './receipt.schema.js';

/** What evmconnect says where the node's receipts have no reason, as most have not. */
const NO_REASON = /^FF2305[24]/;

/** Gives receipts a reason that a person can read, and that core can store. */
@Injectable()
export class FailureReasons {
  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
    private readonly queries: Queries,
  ) {}

  /** Never rejects. */
  async explain(receipt: Receipt, call: Call): Promise<Receipt> {
    const { headers, errorMessage } = receipt;
    if (errorMessage === undefined) return receipt;
    const lacksReason = headers.type === FAILURE && NO_REASON.test(errorMessage);
    const found =
      lacksReason && (await this.repeat(headers.requestId, call).catch(() => undefined));
    return { ...receipt, errorMessage: this.settings.reverts.explain(found || errorMessage) };
  }

  /** A call sees a block's state from its end, where a later transaction may have taken the cause away. */
  private async repeat(requestId: string, call: Call): Promise<string | undefined> {
    const mined = await (await this.dialects.evmconnect(call))?.minedCall(requestId, call);
    const invocation = mined && decodeCall(mined.input, this.settings.methods.sendable);
    if (!invocation) return undefined;
    const { from, to, gas, block } = mined;
    // The latest is for a node that has pruned the others' state.
    for (const at of [block, block - 1, undefined]) {
      const repeated = { ...invocation, from, gas, block: at };
      const attempt = at === undefined ? call : withoutRetries(call);
      const result = await this.queries.run(to, repeated, attempt).catch(() => undefined);
      const where = at === undefined ? 'the latest block' : `block ${at}`;
      if (result?.kind === 'reverted') return `${result.reason} (repeated on ${where})`;
    }
    return undefined;
  }
}
