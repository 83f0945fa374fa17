import { Node } from '../../../node/node.js';
import { Nodes } from '../../../node/nodes.js';
import type { Priority } from '../../../node/rpc-client.js';
import type { Reading } from '../../chain-reader.js';
import { BlockSpans } from './block-spans.js';
import { keyOf, LogQueries, type Filter, type Found } from './log-queries.js';
import { Numbering } from './numbering.js';

export interface Answer extends Found {
  /** Absent if none had to be asked. */
  node?: Node;
}

/** A shorter span without logs saves no query. */
const SHORTEST_GAP = 100;
/** Newer blocks may be replaced while no read would notice. */
const SETTLED_DEPTH = 256;

/** Gets logs from the node that suits, and remembers of each answer what later reads can use. */
export class LogSource {
  private readonly queries = new Map<string, LogQueries>();
  private readonly numbering = new Numbering((...args) => this.query(...args));
  /** The node that gave the first reading of a block. */
  private readonly authors = new BlockSpans<Node>();
  /** Blocks without logs, and the last reading that has found them so. */
  private gaps = new BlockSpans<Reading>();

  constructor(private readonly nodes: Nodes) {}

  noteFork(): void {
    this.gaps = new BlockSpans();
  }

  /** The last block of the gap at `from`, if `reading` need not ask for that again. */
  endOfGap(filter: Filter, reading?: Reading): number | undefined {
    const gap = filter.anchor ? undefined : this.gaps.at(keyOf(filter), filter.from);
    return gap && (reading === 'first' || reading === gap.value)
      ? Math.min(gap.to, filter.to)
      : undefined;
  }

  async find(filter: Filter, priority: Priority, reading?: Reading): Promise<Answer> {
    const [key, { from }] = [keyOf(filter), filter];
    const gapEnd = this.endOfGap(filter, reading);
    if (gapEnd !== undefined) return { logs: [], through: gapEnd, blocks: new Map(), fresh: [] };

    // A node that has omitted a log once would do so again. After a restart, the first of the list is the likeliest.
    const author = reading === 'recheck' ? this.authors.at(key, from) : undefined;
    const avoid = reading === 'recheck' ? (author?.value ?? this.nodes.all[0]) : undefined;
    const asked = { ...filter, to: Math.min(filter.to, author?.to ?? Infinity) };
    const answer = await this.nodes.use((node) => this.ask(node, asked, priority, reading), {
      block: asked.to,
      avoid,
    });
    if (reading === 'first') this.authors.set(key, from, answer.through, answer.node);
    if (!filter.anchor) this.noteGaps(key, from, answer, reading);
    return answer;
  }

  private async ask(
    node: Node,
    filter: Filter,
    priority: Priority,
    reading?: Reading,
  ): Promise<Answer> {
    const { all } = this.nodes;
    const found = await this.query(node, filter, priority);
    const first = all.find(
      (one) => one.isUsable && !one.recentFailure && one.confirmed >= filter.to,
    );
    const senior = reading === 'recheck' && first !== node ? first : undefined;
    if (all.length > 1) await this.numbering.accept(node, filter, found.logs, priority, senior);
    return { ...found, node };
  }

  private query(node: Node, filter: Filter, priority: Priority): Promise<Found> {
    const key = `${priority} ${node.name}`;
    const queries = this.queries.get(key) ?? new LogQueries(node, priority);
    this.queries.set(key, queries);
    return queries.find(filter);
  }

  private noteGaps(
    key: string,
    from: number,
    { logs, through, node }: Answer,
    reading?: Reading,
  ): void {
    const last = Math.min(through, (node?.confirmed ?? 0) - SETTLED_DEPTH);
    const edges = [
      from - 1,
      ...logs.map(({ blockNumber }) => blockNumber).filter((block) => block <= last),
      last + 1,
    ];
    const gaps = edges.slice(1).flatMap((next, at) => {
      const [start, end] = [Number(edges[at]) + 1, next - 1];
      if (end - start + 1 < (logs.length > 0 ? SHORTEST_GAP : 1)) return [];
      const wasKnown = (this.gaps.at(key, start)?.to ?? -1) >= end;
      return {
        start,
        end,
        value: reading === 'recheck' && wasKnown ? reading : ('first' as const),
      };
    });
    if (logs.length > 0) this.gaps.set(key, from, through, undefined);
    for (const { start, end, value } of gaps) this.gaps.set(key, start, end, value);
  }
}
