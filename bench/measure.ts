import { readFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';

const MS_PER_CLOCK_TICK = 10;

/** User and system time of a process, all threads included. Linux only. */
export function cpuMs(pid: number) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
    .replace(/^.*\) /s, '')
    .split(' ');
  return (Number(fields[11]) + Number(fields[12])) * MS_PER_CLOCK_TICK;
}

export function residentMb(pid: number, which: 'now' | 'peak') {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const [, kilobytes] =
    new RegExp(`${which === 'now' ? 'VmRSS' : 'VmHWM'}:\\s+(\\d+)`).exec(status) ?? [];
  return Number(kilobytes) / 1024;
}

export async function elapsedMs(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export function median(values: number[]) {
  return Number(values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]);
}

export async function repeat<T>(times: number, work: (round: number) => Promise<T>) {
  const results: T[] = [];
  for (let round = 0; round < times; round++) results.push(await work(round));
  return results;
}

/** Does `work` `count` times, `lanes` at once. */
export async function concurrently(
  lanes: number,
  count: number,
  work: (turn: number) => Promise<unknown>,
) {
  let next = 0;
  const lane = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: lanes }, lane));
}

export function figure(value: number) {
  return Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 });
}

/** Makes as many runs as each figure has. */
export function runs<T>(work: () => Promise<T>) {
  return repeat(Number(process.env.BENCH_ROUNDS ?? 3), work);
}

/** From the lowest to the highest, as in `1.2–1.4 ms`. */
export function range<T>(results: T[], valueOf: (result: T) => number, unit = '') {
  const values = results.map(valueOf);
  return [...new Set([Math.min(...values), Math.max(...values)].map(figure))].join('–') + unit;
}

export function printHeader(...columns: string[]) {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  console.log(`${cpus().length} x ${cpus()[0]?.model}, ${memory}, Node ${process.version}\n`);
  printRow(...columns);
  printRow(...columns.map(() => '---'));
}

export function printRow(...cells: (string | number)[]) {
  console.log(`| ${cells.join(' | ')} |`);
}
