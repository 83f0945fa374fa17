/** An event in evmconnect's log: its position, padded so that it sorts, and then its listener. */
const FOUND = /Added pending item Event:([\d/]+),l=([\w-]+)/g;
const CONFIRMED = /notification item=Event:([\d/]+),l=([\w-]+)\S* confirmed=true/g;

/**
 * The blocks of the events that evmconnect has found, and then confirmed never or after a later one.
 * @param log that of a `verbose` evmconnect
 */
export function overlookedBlocks(log: string) {
  const latest = new Map<string, string>();
  const inOrder = new Set<string>();
  for (const [, position = '', listener = ''] of log.matchAll(CONFIRMED)) {
    if (position < (latest.get(listener) ?? '')) continue;
    latest.set(listener, position);
    inOrder.add(`${position} ${listener}`);
  }
  const found = [...log.matchAll(FOUND)].map(([, position, listener]) => `${position} ${listener}`);
  return new Set(found.filter((event) => !inOrder.has(event)).map((event) => parseInt(event)));
}
