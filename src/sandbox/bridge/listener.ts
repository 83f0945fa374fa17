import { randomUUID } from 'node:crypto';
import { EventFragment, Interface, type JsonFragment, type Log } from 'ethers';
import type { JsonObject } from '../../validation/json.js';
import { byName } from './abi-values.js';

export interface ListenerRequest {
  name: string;
  stream: string;
  address: string;
  event: JsonFragment;
  methods?: JsonFragment[];
  fromBlock?: string;
}

/** evmconnect reports a checkpoint this many blocks behind what it has scanned. */
const FORK_MARGIN = 50;

/** One event of one contract, and how far the chain has been searched for it. */
export class Listener {
  readonly id = randomUUID();
  private readonly event: EventFragment;
  private readonly abi: Interface;

  constructor(
    readonly request: ListenerRequest,
    public nextBlock: number,
  ) {
    this.event = EventFragment.from(request.event);
    this.abi = new Interface([request.event, ...(request.methods ?? [])]);
  }

  toJSON(): JsonObject {
    const { name, stream, fromBlock, methods } = this.request;
    const checkpoint = { block: Math.max(this.nextBlock - FORK_MARGIN, Number(fromBlock) || 0) };
    return { id: this.id, name, stream, fromBlock, options: { methods }, checkpoint };
  }

  wants({ address, topics, blockNumber }: Log): boolean {
    return (
      blockNumber >= this.nextBlock &&
      topics[0] === this.event.topicHash &&
      address.toLowerCase() === this.request.address.toLowerCase()
    );
  }

  /** `log` as evmconnect reports it. */
  report(log: Log, transaction: { from: string; data: string }, timestamp: number): JsonObject {
    const call = decodeOrNull(() => this.abi.parseTransaction(transaction));
    const { inputs } = this.event;
    return {
      subId: this.id,
      listenerName: this.request.name,
      address: log.address.toLowerCase(),
      signature: this.event.format(),
      blockNumber: String(log.blockNumber),
      transactionIndex: String(log.transactionIndex),
      transactionHash: log.transactionHash,
      logIndex: String(log.index),
      timestamp: new Date(timestamp * 1000).toISOString().replace('.000', ''),
      data: decodeOrNull(() =>
        byName(inputs, this.abi.decodeEventLog(this.event, log.data, log.topics)),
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
