import { isWholeSamplePool, sampleRange, shortName } from '../../erc1155/sample-layout.js';

export function duration(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  if (seconds < 1) return 'under 1 s';
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

/** An address, a hash or a long id, by its two ends. */
export function short(text: string): string {
  return text.length > 16 ? `${text.slice(0, 6)}…${text.slice(-4)}` : text;
}

export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

/** Several pools can share a locator. */
export function poolKey(pool: { poolLocator: string; poolData?: string }): string {
  return `${pool.poolLocator} ${pool.poolData ?? ''}`;
}

/** Enough to match an event to its pool by eye, such as `F1 on 0x5fbd…0aa3`. */
export function poolName(locator: string): string {
  const fields = new URLSearchParams(locator);
  const [address, startId, endId] = ['address', 'startId', 'endId'].map((key) => fields.get(key));
  const ids = startId && endId ? idsName(startId, endId) : (fields.get('id') ?? locator);
  return address ? `${ids} on ${short(address)}` : ids;
}

/** The sample contract's ids look alike at both ends, so its pools go by their short names. */
function idsName(startId: string, endId: string): string {
  const range = sampleRange(BigInt(startId));
  if (range.endId === BigInt(endId) && isWholeSamplePool(range)) return shortName(range);
  return startId === endId ? `id ${short(startId)}` : `ids ${short(startId)}–${short(endId)}`;
}

export function inOneLine(...facts: (string | false | undefined)[]): string {
  return facts.filter(Boolean).join(' · ');
}
