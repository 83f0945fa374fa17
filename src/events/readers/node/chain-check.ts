import type { Call } from '../../../blockchain/call.js';
import type { Dialects } from '../../../blockchain/dialects.js';
import { withoutRetries } from '../../../blockchain/retry.js';
import { parseChainId } from '../../../node/answers.js';
import type { NodeApi } from '../../../node/node-api.js';

const MISMATCH = "RPC_URL is a node of another chain than evmconnect's";
const VALID_MS = 60_000;

/** Makes sure that the node and evmconnect are on one chain. */
export class ChainCheck {
  private validUntil = 0;
  private evmconnectId?: string;
  private reported?: string;

  constructor(
    private readonly node: NodeApi,
    private readonly dialects: Dialects,
  ) {}

  expire(): void {
    this.validUntil = 0;
  }

  /** @throws unless they are known to agree */
  async verify(call: Call): Promise<void> {
    if (Date.now() < this.validUntil) return;
    const [nodeChainId, evmconnectChainId] = await Promise.all([
      this.node.chainId(),
      this.askEvmconnect(withoutRetries(call)),
    ]);
    if (nodeChainId === evmconnectChainId) {
      [this.validUntil, this.reported] = [Date.now() + VALID_MS, undefined];
      return;
    }
    const message = `${MISMATCH}: the node's is ${nodeChainId}, evmconnect's ${evmconnectChainId}`;
    if (message !== this.reported) call.log.error({ nodeChainId, evmconnectChainId }, MISMATCH);
    this.reported = message;
    throw new Error(message);
  }

  /** While evmconnect is away, its last answer stands. */
  private async askEvmconnect(call: Call): Promise<string> {
    try {
      const evmconnect = await this.dialects.evmconnect(call);
      if (!evmconnect)
        throw new Error('RPC_URL needs evmconnect: ethconnect does not tell its chain');
      this.evmconnectId = parseChainId(await evmconnect.chainId(call));
    } catch (error) {
      if (this.evmconnectId === undefined) throw error;
    }
    return this.evmconnectId;
  }
}
