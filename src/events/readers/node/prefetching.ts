/** Makes the next item while the caller holds one. The caller must see that `source` ends. */
export async function* prefetching<T>(source: AsyncIterator<T>): AsyncGenerator<T> {
  for (let item = await source.next(); !item.done;) {
    const next = source.next();
    // Its failure is thrown when the caller comes for it, if it ever does.
    next.catch(() => undefined);
    yield item.value;
    item = await next;
  }
}
