import type { Stream } from '../blockchain/streams/records.js';
import type { Layout } from '../config/variables.js';
import { address, type Address } from '../erc1155/values.js';

/** One namespace's streams in the blockchain connector, as one listing showed them. */
export interface NamespaceView {
  names: StreamNames;
  /** Has each pool's listeners. It runs in the `pool` layout, and is suspended in the other. */
  registry?: Stream;
  /** Is there only to say that the layout is `contract`. */
  marker?: Stream;
  cursors?: Stream;
  creations?: Stream;
  /** Only on ethconnect. */
  edges?: Stream;
  live: Map<Address, Stream>;
  /** Hold nothing that cannot be read again. */
  temporary: Stream[];
  /** Each names a pool whose activation outlasted its request. */
  late: Stream[];
}

export interface Namespace extends NamespaceView {
  registry: Stream;
}

/** No namespace has this in its name. */
export const SEPARATOR = '|';

/** These are stored, and cannot change. */
export class StreamNames {
  constructor(readonly registry: string) {}

  get marker(): string {
    return this.withSuffix('contract');
  }

  get cursors(): string {
    return this.withSuffix('notes');
  }

  get creations(): string {
    return this.withSuffix('creations');
  }

  get edges(): string {
    return this.withSuffix('edges');
  }

  live(contract: string): string {
    return this.withSuffix('live', contract);
  }

  /** What the name of each temporary stream starts with. */
  get temporary(): string {
    return this.withSuffix('history', '');
  }

  /** The same for a late activation's. */
  get late(): string {
    return this.withSuffix('late', '');
  }

  /** It has no `/` of its own. */
  get namespace(): string {
    return this.registry.slice(this.registry.lastIndexOf('/') + 1);
  }

  private withSuffix(...parts: string[]): string {
    return [this.registry, ...parts].join(SEPARATOR);
  }
}

export function viewOf(names: StreamNames, all: Stream[]): NamespaceView {
  const streams = all.filter(({ name }) => name.startsWith(names.registry));
  // ethconnect allows a name twice. Lists are newest first, so the last is the original.
  const named = (wanted: string): Stream | undefined =>
    streams.findLast(({ name }) => name === wanted);
  const live = new Map<Address, Stream>();
  for (const stream of streams) {
    const contract = address.parse(stream.name.slice(names.live('').length));
    if (contract && stream.name === names.live(contract)) live.set(contract, stream);
  }
  const temporary = streams.filter(({ name }) => name.startsWith(names.temporary));
  const late = streams.filter(({ name }) => name.startsWith(names.late));
  const [registry, marker, cursors] = [names.registry, names.marker, names.cursors].map(named);
  return {
    names,
    registry,
    marker,
    cursors,
    creations: named(names.creations),
    edges: named(names.edges),
    live,
    temporary,
    late,
  };
}

/** A namespace that is being handed back is in the `contract` layout until that is over. */
export function layoutOf({ marker, live }: NamespaceView): Layout {
  return marker || live.size > 0 ? 'contract' : 'pool';
}
