import { randomUUID } from 'node:crypto';
import { Interface, type EventFragment, type JsonFragment, type Log } from 'ethers';
import type { JsonObject } from '../../validation/json.js';
import { byName } from './abi-values.js';

interface Filter {
  address: string;
  event: JsonFragment;
}

/** With one filter, or with a list of them. */
export interface ListenerRequest extends Partial<Filter> {
  name: string;
  stream: string;
  filters?: Filter[];
  methods?: JsonFragment[];
  fromBlock?: string;
}

/** evmconnect reports a checkpoint this many blocks behind what it has scanned. */
const FORK_MARGIN = 50;
let count = 0;

/** Some events of one contract, and how far the chain has been searched for them. */
export class Listener {
  /** In the order of their making, as evmconnect's are. */
  readonly id = `${String(++count).padStart(8, '0')}${randomUUID().slice(8)}`;
  private readonly created = new Date().toISOString();
  private readonly filters: Filter[];
  private readonly abi: Interface;

  /** @param nextBlock undefined for `latest`, until its stream runs */
  constructor(
    readonly request: ListenerRequest,
    public nextBlock: number | undefined,
  ) {
    const { address, event, filters = [], methods = [] } = request;
    this.filters = address && event ? [{ address, event }] : filters;
    this.abi = new Interface([...this.filters.map((filter) => filter.event), ...methods]);
  }

  toJSON(): JsonObject {
    const { name, stream, fromBlock, methods } = this.request;
    const { id, created, filters } = this;
    return { id, created, name, stream, fromBlock, filters, options: { methods } };
  }

  get checkpoint(): JsonObject {
    const first = Number(this.request.fromBlock);
    const scanned = this.nextBlock ?? 0;
    return { block: Number.isNaN(first) ? scanned : Math.max(scanned - FORK_MARGIN, first) };
  }

  /** `log`'s event, if it is one of this listener's. */
  eventOf({ address, topics: [topic], blockNumber }: Log): EventFragment | undefined {
    const isOurs = this.filters[0]?.address.toLowerCase() === address.toLowerCase();
    const isDue = blockNumber >= (this.nextBlock ?? Infinity);
    return (isOurs && isDue && topic && this.abi.getEvent(topic)) || undefined;
  }

  /** `log` as evmconnect reports it. */
  report(
    log: Log,
    event: EventFragment,
    transaction: { from: string; data: string },
    timestamp: number,
  ): JsonObject {
    const call = decodeOrNull(() => this.abi.parseTransaction(transaction));
    const { inputs } = event;
    return {
      subId: this.id,
      streamId: this.request.stream,
      listenerName: this.request.name,
      address: log.address.toLowerCase(),
      signature: event.format(),
      blockNumber: String(log.blockNumber),
      transactionIndex: String(log.transactionIndex),
      transactionHash: log.transactionHash,
      logIndex: String(log.index),
      timestamp: new Date(timestamp * 1000).toISOString().replace('.000', ''),
      data: decodeOrNull(() =>
        byName(inputs, this.abi.decodeEventLog(event, log.data, log.topics)),
      ),
      inputSigner: transaction.from.toLowerCase(),
      ...(call && {
        inputMethod: call.signature,
        inputArgs: byName(call.fragment.inputs, call.args),
      }),
    };
  }
}

function decodeOrNull<T>(decode: () => T): T | null {
  try {
    return decode();
  } catch {
    return null;
  }
}
