import type { Stream } from '../blockchain/streams/records.js';
import type { Layout } from '../config/variables.js';
import { address, type Address } from '../erc1155/values.js';

/** One namespace's streams in the blockchain connector, as one listing showed them. */
export interface NamespaceView {
  names: StreamNames;
  /** Has each pool's listeners. It runs in the `pool` layout, and is suspended in the other. */
  roster?: Stream;
  /** Is there only to say that the layout is `contract`. */
  flag?: Stream;
  notes?: Stream;
  creations?: Stream;
  live: Map<Address, Stream>;
  /** Hold nothing that cannot be read again. */
  scratch: Stream[];
}

export interface Namespace extends NamespaceView {
  roster: Stream;
}

/** No namespace has this in its name. */
export const SEPARATOR = '|';

export class StreamNames {
  constructor(readonly roster: string) {}

  get flag(): string {
    return this.withSuffix('contract');
  }

  get notes(): string {
    return this.withSuffix('notes');
  }

  get creations(): string {
    return this.withSuffix('creations');
  }

  live(contract: string): string {
    return this.withSuffix('live', contract);
  }

  scratch(suffix: string): string {
    return this.withSuffix('history', suffix);
  }

  private withSuffix(...parts: string[]): string {
    return [this.roster, ...parts].join(SEPARATOR);
  }
}

export function viewOf(names: StreamNames, all: Stream[]): NamespaceView {
  const streams = all.filter(({ name }) => name.startsWith(names.roster));
  // ethconnect allows a name twice. Lists are newest first, so the last is the original.
  const named = (wanted: string): Stream | undefined =>
    streams.findLast(({ name }) => name === wanted);
  const live = new Map<Address, Stream>();
  for (const stream of streams) {
    const contract = address.parse(stream.name.slice(names.live('').length));
    if (contract && stream.name === names.live(contract)) live.set(contract, stream);
  }
  const scratch = streams.filter(({ name }) => name.startsWith(names.scratch('')));
  const [roster, flag, notes] = [names.roster, names.flag, names.notes].map(named);
  return { names, roster, flag, notes, creations: named(names.creations), live, scratch };
}

/** A namespace that is being handed back is in the `contract` layout until that is over. */
export function layoutOf({ flag, live }: NamespaceView): Layout {
  return flag || live.size > 0 ? 'contract' : 'pool';
}
