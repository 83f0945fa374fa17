import { Node } from '../../../node/node.js';
import { Nodes } from '../../../node/nodes.js';
import type { Priority } from '../../../node/rpc-client.js';
import type { Reading } from '../../chain-reader.js';
import { BlockSpans } from './block-spans.js';
import { keyOf, LogQueries, type Filter, type FoundLogs } from './log-queries.js';
import { agreedPart, Numbering } from './numbering.js';

export interface NodeAnswer extends FoundLogs {
  /** Absent if none had to be asked. */
  node?: Node;
}

/** A shorter span without logs saves no query. */
const SHORTEST_EMPTY_SPAN = 100;
/** Newer blocks may be replaced while no read would notice. */
const SETTLED_DEPTH = 256;

/** Gets logs from the node that suits, and remembers of each answer what later reads can use. */
export class LogSource {
  private readonly queries = new Map<string, LogQueries>();
  private readonly numbering = new Numbering();
  private readonly firstReaders = new BlockSpans<Node>();
  /** Blocks without logs, and the last reading that has found them so. */
  private emptySpans = new BlockSpans<Reading>();

  constructor(private readonly nodes: Nodes) {}

  noteFork(): void {
    this.emptySpans = new BlockSpans();
  }

  /** The last block of the empty span at `from`, if `reading` need not ask for that again. */
  endOfEmptySpan(filter: Filter, reading?: Reading): number | undefined {
    const span = filter.anchor ? undefined : this.emptySpans.at(keyOf(filter), filter.from);
    const isEnough = span && (reading === 'first' || reading === span.value);
    return isEnough ? Math.min(span.to, filter.to) : undefined;
  }

  async find(filter: Filter, priority: Priority, reading?: Reading): Promise<NodeAnswer> {
    const [key, { from }] = [keyOf(filter), filter];
    const emptyThrough = this.endOfEmptySpan(filter, reading);
    if (emptyThrough !== undefined)
      return { logs: [], through: emptyThrough, blocks: new Map(), fresh: [] };

    // A node that has omitted a log once would do so again. After a restart, the first of the list is the likeliest.
    const { value: firstReader, to = Infinity } =
      (reading === 'recheck' && this.firstReaders.at(key, from)) || {};
    const avoid = reading === 'recheck' ? (firstReader ?? this.nodes.all[0]) : undefined;
    const asked = { ...filter, to: Math.min(filter.to, to) };
    const find = (node: Node, one: Filter): Promise<FoundLogs> => this.query(node, one, priority);
    const ask = async (node: Node): Promise<NodeAnswer> => {
      const { all: nodes } = this.nodes;
      let found = await find(node, asked);
      if (nodes.length === 1 || found.logs.length === 0) return { ...found, node };
      if (reading === 'recheck')
        found = await agreedPart(node, found, asked, { nodes, firstReader, find });
      await this.numbering.admit(node, asked, found.logs, find);
      return { ...found, node };
    };
    const answer = await this.nodes.use(ask, { block: asked.to, avoid });
    if (reading === 'first') this.firstReaders.set(key, from, answer.through, answer.node);
    // Where nodes differ, an answer lacks the logs that they differ on.
    const isWhole = !this.nodes.all.some(({ misnumbering }) => misnumbering);
    if (isWhole && !filter.anchor) this.noteEmptySpans(key, from, answer, reading);
    return answer;
  }

  private query(node: Node, filter: Filter, priority: Priority): Promise<FoundLogs> {
    const key = `${priority} ${node.name}`;
    const queries = this.queries.get(key) ?? new LogQueries(node, priority);
    this.queries.set(key, queries);
    return queries.find(filter);
  }

  private noteEmptySpans(key: string, from: number, answer: NodeAnswer, reading?: Reading): void {
    const { logs, through, node } = answer;
    const last = Math.min(through, (node?.confirmed ?? 0) - SETTLED_DEPTH);
    const blocks = logs.map(({ blockNumber }) => blockNumber).filter((block) => block <= last);
    const edges = [from - 1, ...blocks, last + 1];
    const spans = edges.slice(1).flatMap((next, at) => {
      const [start, end] = [Number(edges[at]) + 1, next - 1];
      if (end - start + 1 < (logs.length > 0 ? SHORTEST_EMPTY_SPAN : 1)) return [];
      const wasKnown = (this.emptySpans.at(key, start)?.to ?? -1) >= end;
      const value: Reading = reading === 'recheck' && wasKnown ? reading : 'first';
      return { start, end, value };
    });
    if (logs.length > 0) this.emptySpans.set(key, from, through, undefined);
    for (const { start, end, value } of spans) this.emptySpans.set(key, start, end, value);
  }
}
