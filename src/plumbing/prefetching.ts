import { markHandled } from './waiting.js';

/** Makes the next `count` items while the caller holds one. The caller must see that `source` ends. */
export async function* prefetching<T>(source: AsyncIterator<T>, count: number): AsyncGenerator<T> {
  const ahead = [source.next()];
  for (let item; (item = await ahead.shift()) && !item.done;) {
    while (ahead.length < count) ahead.push(markHandled(source.next()));
    yield item.value;
  }
}
