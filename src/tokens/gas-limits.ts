import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Rejected } from '../blockchain/errors.js';
import { isEvmFailure } from '../blockchain/evm-refusal.js';
import { Settings } from '../config/settings.js';
import type { Intent } from '../erc1155/bind-arguments.js';
import { encodeCall, type Invocation } from '../erc1155/invocation.js';
import { address } from '../erc1155/values.js';
import { Nodes, ONCE } from '../node/nodes.js';
import { SharedRequest } from '../plumbing/shared-request.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import type { Write } from './write.dto.js';

/** About so many writes to storage fit into the smallest blocks many times over. */
const SMALL = { writes: 32, gas: 5_000_000n };
/** EIP-7825's limit for one transaction, on chains that have it. */
const TRANSACTION_CAP = 2n ** 24n;
const BLOCK_LIMIT_TTL_MS = 60_000;

/**
 * A node refuses a transaction that asks for more gas than a block has. evmconnect then sends it for
 * ever, and all of that signer's later ones wait. It asks for 1.5 times its estimate.
 */
@Injectable()
export class GasLimits {
  private readonly latest = new SharedRequest<bigint>();

  constructor(
    private readonly settings: Settings,
    private readonly nodes: Nodes,
  ) {}

  /** Undefined without RPC_URL, or if that node fails. */
  async ofBlock(call: Call): Promise<bigint | undefined> {
    if (!this.settings.rpc) return undefined;
    return this.latest
      .within(BLOCK_LIMIT_TTL_MS, () =>
        this.nodes.use(({ api }) => api.ofBlock('latest', 'gasLimit', 'live')),
      )
      .catch((error: unknown) => unchecked(error, call));
  }

  /**
   * @returns the gas to ask for; undefined leaves that to the blockchain connector
   * @throws Rejected if the EVM refuses it, or it cannot fit
   */
  async choose(write: Write, invocation: Invocation, call: Call): Promise<bigint | undefined> {
    const { contract, intent, request } = write;
    const given = request.config.gas;
    const isSmall = given ? given <= SMALL.gas : writesOf(invocation, intent) <= SMALL.writes;
    const limit = isSmall ? undefined : await this.ofBlock(call);
    if (limit && given && given > limit)
      throw new InvalidInput(
        `config.gas must be at most a block's limit of ${limit}, not ${given}`,
      );
    const from = address.parse(intent.signer);
    if (!limit || !from || given) return given;

    const transaction = { from, to: contract, data: encodeCall(invocation) };
    const needed = await this.nodes
      .use(({ api }) => api.estimateGas(transaction).catch(undefinedIfEvmFailure), ONCE)
      .catch((error: unknown) => unchecked(error, call));
    // The blockchain connector makes its own estimate, and gives the reason if that fails too.
    if (needed === undefined) return undefined;
    if (needed > limit) throw new Rejected(`its gas of ${needed} exceeds the block gas limit`);
    // The next block's limit can be a little lower.
    const caps = [(limit * 99n) / 100n, TRANSACTION_CAP].filter((cap) => cap >= needed);
    const most = caps.length > 0 ? caps.reduce((a, b) => (a < b ? a : b)) : needed;
    return (needed * 3n) / 2n > most ? most : undefined;
  }
}

/** Roughly. A URI may be stored for each token, and `data` costs little. */
function writesOf({ params }: Invocation, { uri = '', data }: Intent): number {
  const tokens = Math.max(1, ...params.map((one) => (Array.isArray(one) ? one.length : 1)));
  return tokens * (1 + uri.length / 32) + data.length / 1000;
}

/** A write needs only the blockchain connector, so the reader's node must not hold it up. */
function unchecked(error: unknown, { log }: Call): undefined {
  log.warn({ reason: messageOf(error) }, 'sending a large request without a check of its gas');
}

function undefinedIfEvmFailure(error: unknown): undefined {
  if (!isEvmFailure(messageOf(error))) throw error;
}
