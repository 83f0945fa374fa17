import type { Call } from '../../../blockchain/call.js';
import type { ListenerLog } from '../../../blockchain/streams/parse-event.js';
import type { PendingBatch } from '../../../blockchain/streams/pending-batch.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import { EVENTS, LABELS_BY_SIGNATURE } from '../../../erc1155/contract-abi.js';
import { address } from '../../../erc1155/values.js';
import { randomTag } from '../../../store/record-codecs.js';
import type { ChainWatch } from './chain-watch.js';
import type { Scan } from './scan.js';
import type { OwnStream } from './temporary-streams.js';

/** evmconnect drops a sentinel that it has scanned while another batch was unacked. */
const SILENCE_BEFORE_MS = 500;
/** evmconnect takes a new listener in at its next poll. */
const POLL_ALLOWANCE_MS = 5000;

/**
 * Proves that a stream has delivered all that its listener has scanned. Logs wait unseen for their
 * confirmations, for as long as the node refuses a block, but they leave in the order that they
 * came (but for one whose block the node has called `null`). So a second listener is added, for a log that is known to exist, and that comes out last.
 * Its batch must never be acked: evmconnect would then drop events of the first listener.
 */
export class Sentinel {
  private first?: { block: number; disconnects: number };
  private addedAt = -Infinity;

  /** @param target the block that the scan must have passed */
  constructor(
    private readonly own: OwnStream,
    private readonly scan: Scan,
    private readonly pending: PendingBatch,
    private readonly chain: ChainWatch,
    private readonly api: StreamApi,
    private readonly target: number,
    private readonly quietMs: number,
  ) {}

  get isPossible(): boolean {
    return this.isAdded || this.chain.knownLog !== undefined;
  }

  get isAdded(): boolean {
    return this.first !== undefined;
  }

  get stall(): string | undefined {
    const waitedMs = this.isAwaited ? performance.now() - this.addedAt : 0;
    if (waitedMs < this.quietMs + POLL_ALLOWANCE_MS) return undefined;
    return 'evmconnect holds back logs that it has found, and its log says why: the node may refuse their blocks; read from the node with RPC_URL';
  }

  /** Up to which block its arrival vouches. */
  get block(): number {
    // After a restart of evmconnect, both listeners scan again, and in no order.
    return this.first?.disconnects === this.pending.disconnects ? this.first.block : -1;
  }

  hasSent({ listenerName }: ListenerLog): boolean {
    return listenerName?.startsWith(this.prefix) ?? false;
  }

  async addIfDue(call: Call): Promise<void> {
    const { knownLog } = this.chain;
    const waitMs = this.scan.isMeasured ? SILENCE_BEFORE_MS : this.quietMs;
    const { block } = this.scan.before(waitMs);
    if (!knownLog || this.isAwaited || this.pending.silentMs < waitMs || block < this.target)
      return;
    const label = LABELS_BY_SIGNATURE.get(knownLog.signature);
    const contract = address.parse(knownLog.address);
    if (!label || !contract) return;
    this.first ??= { block, disconnects: this.pending.disconnects };
    const startedAt = performance.now();
    const [name, fromBlock] = [`${this.prefix}${randomTag()}`, Number(knownLog.blockNumber)];
    const spec = { name, address: contract, events: [EVENTS[label]], fromBlock };
    await this.api.createListener(this.own.stream.id, spec, call);
    this.addedAt = startedAt;
  }

  private get prefix(): string {
    return `sentinel|${this.own.listener.id}|`;
  }

  /** One has been added since the stream's last batch. */
  private get isAwaited(): boolean {
    return performance.now() - this.addedAt < this.pending.silentMs;
  }
}
