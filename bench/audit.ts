// The audit's time and memory on real core and evmconnect, as one pool's ledger grows.
// Arguments replace the sizes, as in `10000 100000`.
import { auditOf } from '../test/support/audit.js';
import { Outsider } from '../test/support/outsider.js';
import { requireStack, Stack } from '../test/support/stack.js';
import { until } from '../test/support/wait.js';
import { cpuMs, figure, printHeader, printRow, range, residentMb, runs } from './measure.js';

const TRANSFERS_PER_BLOCK = 20;
const SAMPLE_MS = 100;

async function measureAudit(stack: Stack) {
  const start = performance.now();
  const { child, outcome } = auditOf(stack);
  const pid = Number(child.pid);
  let [cpu, peak] = [0, 0];
  const sampling = setInterval(() => {
    // A process that has just ended reports no memory.
    [cpu, peak] = [cpuMs(pid), residentMb(pid, 'peak') || peak];
  }, SAMPLE_MS);
  child.once('exit', () => clearInterval(sampling));
  const { code, stdout, stderr } = await outcome;
  if (code !== 0) throw new Error(stdout + stderr);
  return { ms: performance.now() - start, cpu, peak };
}

requireStack();
const sizes =
  process.argv.length > 2 ? process.argv.slice(2).map(Number) : [10_000, 50_000, 100_000];
const stack = new Stack();
try {
  await stack.start({ evmconnect: { brisk: true }, blockMs: 0 });
  const owner = await Outsider.deploy(stack.chain);
  await stack.confirm('pools', { name: 'gold', type: 'fungible', config: owner.config() });
  printHeader('Transfers', 'Time', "The audit's CPU", 'Its peak memory');
  let made = 0;
  for (const size of sizes) {
    for (; made < size; made += TRANSFERS_PER_BLOCK) {
      await owner.mintBatch(Array(TRANSFERS_PER_BLOCK).fill(1));
    }
    const hasAll = async () => (await stack.count('/tokens/transfers')) >= made;
    await until('core to have them', hasAll, 3_600_000, 2000);
    const audits = await runs(() => measureAudit(stack));
    printRow(
      figure(made),
      range(audits, ({ ms }) => ms / 1000, ' s'),
      range(audits, ({ cpu }) => cpu / 1000, ' s'),
      range(audits, ({ peak }) => peak, ' MB'),
    );
  }
} finally {
  await stack.stop();
}
