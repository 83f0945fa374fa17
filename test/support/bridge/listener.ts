import { Interface, type JsonFragment, type Log } from 'ethers';
import { byName } from '../../../src/sandbox/bridge/abi-values.js';
import type { Listener as Stored } from '../../../src/sandbox/bridge/store.js';
import type { Json } from '../http.js';

/** evmconnect reports a checkpoint this many blocks behind what it has scanned. */
const FORK_MARGIN = 50;

/** Some events of one contract, and how far the chain has been searched for them. */
export class Listener {
  readonly address: string;
  nextBlock: number;
  private readonly firstBlock: number;
  private readonly abi: Interface;
  private lastCall?: { hash: string; fields: object };

  constructor(readonly stored: Stored & Json) {
    const { address, event, filters = [{ address, event }], methods = [] } = stored;
    this.address = filters[0].address.toLowerCase();
    const events: JsonFragment[] = filters.map((filter: Json) => filter.event);
    this.abi = new Interface([...events, ...methods]);
    this.nextBlock = this.firstBlock = stored.checkpoint.block;
  }

  advanceTo(block: number) {
    this.nextBlock = Math.max(this.nextBlock, block);
    this.stored.checkpoint.block = Math.max(this.nextBlock - FORK_MARGIN, this.firstBlock);
  }

  /** `log` as evmconnect reports it, if it is one of this listener's. */
  async report(log: Log) {
    const isDue = log.address.toLowerCase() === this.address && log.blockNumber >= this.nextBlock;
    const event = isDue && this.abi.getEvent(log.topics[0] ?? '');
    if (!event) return undefined;
    if (this.lastCall?.hash !== log.transactionHash)
      this.lastCall = { hash: log.transactionHash, fields: await this.detailsOf(log) };
    return {
      subId: this.stored.id,
      streamId: this.stored.stream,
      listenerName: this.stored.name,
      address: this.address,
      signature: event.format(),
      blockNumber: String(log.blockNumber),
      transactionIndex: String(log.transactionIndex),
      transactionHash: log.transactionHash,
      logIndex: String(log.index),
      data: decodeOrNull(() =>
        byName(event.inputs, this.abi.decodeEventLog(event, log.data, log.topics)),
      ),
      ...this.lastCall.fields,
    };
  }

  private async detailsOf(log: Log) {
    const [transaction, { timestamp }] = await Promise.all([log.getTransaction(), log.getBlock()]);
    const call = decodeOrNull(() => this.abi.parseTransaction(transaction));
    return {
      timestamp: new Date(timestamp * 1000).toISOString().replace('.000', ''),
      inputSigner: transaction.from.toLowerCase(),
      ...(call && {
        inputMethod: call.signature,
        inputArgs: byName(call.fragment.inputs, call.args),
      }),
    };
  }
}

function decodeOrNull<T>(decode: () => T) {
  try {
    return decode();
  } catch {
    return null;
  }
}
