import type { Call } from '../../../blockchain/call.js';
import type { LogListenerSpec, Stream } from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import { address, type Address } from '../../../erc1155/values.js';
import type { NamespaceStreams } from '../../../store/namespace-streams.js';
import { SEPARATOR } from '../../../store/namespace-view.js';
import { randomTag } from '../../../store/record-codecs.js';
import type { OwnStream, TemporaryStreams } from './temporary-streams.js';

/**
 * The lasting stream of each live cursor. Its checkpoint only spares core repeats: the cursor says
 * where a new one has to start, so any can be replaced.
 */
export class LiveStreams {
  private listed: Stream[] = [];

  /** @param nameFor undefined for a contract that is to have none */
  constructor(
    private readonly nameFor: (contract: Address) => string | undefined,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly temporary: TemporaryStreams,
  ) {}

  /** The contract's stream, made from `spec` if it has none that will do. */
  async open(spec: LogListenerSpec, call: Call): Promise<OwnStream> {
    const name = this.nameFor(spec.address);
    if (!name) throw new Error(`the contract ${spec.address} is no longer followed`);
    const stream = this.listed.find((one) => one.name === name);
    if (!stream) return this.create(name, spec, call);

    const [listener] = await this.api.listListeners(stream.id, call, 1);
    const isUsable = !this.temporary.isLeaving(stream) && !this.streams.needsRetuning(stream);
    if (listener && isUsable) return { stream, listener };
    await this.remove(stream);
    return this.create(name, spec, call);
  }

  /** The next `open` makes a new one. */
  async remove(stream: Stream): Promise<void> {
    await this.temporary.remove(stream);
    this.listed = this.listed.filter(({ id }) => id !== stream.id);
  }

  /** @param listed all live streams of the namespace, from before its records were last refreshed */
  removeUnused(listed: Stream[]): void {
    this.listed = listed;
    for (const stream of listed) {
      const contract = address.parse(stream.name.split(SEPARATOR).at(-2));
      if (!contract || this.nameFor(contract) !== stream.name) void this.temporary.remove(stream);
    }
  }

  /** It gets its name last. Only one stream can have that, so no race gives it two listeners. */
  private async create(name: string, spec: LogListenerSpec, call: Call): Promise<OwnStream> {
    const listenerSpec = { ...spec, name: `live|${randomTag()}` };
    const { stream: draft, listener } = await this.temporary.create(listenerSpec, call);
    try {
      return { stream: await this.api.updateStream(draft.id, { ...draft, name }, call), listener };
    } catch (error) {
      void this.temporary.remove(draft);
      throw error;
    }
  }
}
