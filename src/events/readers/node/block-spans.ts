import { LRUCache } from 'lru-cache';

export interface Span<V> {
  from: number;
  to: number;
  value: V;
}

const SPANS = { perKey: 4096, inAll: 50_000 };

/** For each key, a value of each of some blocks. It may forget any. */
export class BlockSpans<V> {
  private readonly byKey = new LRUCache<string, Span<V>[]>({
    maxSize: SPANS.inAll,
    sizeCalculation: ({ length }) => length + 1,
  });

  /** The longest span around `block` that has one value. */
  at(key: string, block: number): Span<V> | undefined {
    return this.byKey.get(key)?.find(({ from, to }) => from <= block && block <= to);
  }

  /** @param value undefined to forget those blocks */
  set(key: string, from: number, to: number, value: V | undefined): void {
    const all = this.byKey.get(key) ?? [];
    const before = all.flatMap((one) =>
      one.from < from ? { ...one, to: Math.min(one.to, from - 1) } : [],
    );
    const after = all.flatMap((one) =>
      one.to > to ? { ...one, from: Math.max(one.from, to + 1) } : [],
    );
    const spans: Span<V>[] = [];
    for (const span of before.concat(value === undefined ? [] : { from, to, value }, after)) {
      const last = spans.at(-1);
      if (last?.value === span.value && last.to + 1 === span.from) last.to = span.to;
      else spans.push(span);
    }
    this.byKey.set(key, spans.slice(-SPANS.perKey));
  }
}
