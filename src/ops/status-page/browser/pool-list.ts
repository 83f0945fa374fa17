import { CHECKPOINT_GAP } from '../../../blockchain/streams/margins.js';
import { counted } from '../../../plumbing/counted.js';
import { HistoryStatus, PoolStatus } from '../../../pools/pool-status.schema.js';
import type { Polled } from '../cached-poll.js';
import { POOLS_PER_PAGE, type Pools, type Status, type StatusQuery } from '../status.js';
import { duration, inOneLine, poolKey, poolName } from '../wording.js';
import { byId, element, fill, keyed, say } from './dom.js';
import { paragraph, titledRow, type Tone } from './parts.js';

/** A list that is younger than this passes for current, and so does a batch. */
const FRESH_MS = 5000;

/** The shown namespace's pools, with the means to find one among many. */
export class PoolList {
  private readonly search = byId('pool-search') as HTMLInputElement;
  private limit = POOLS_PER_PAGE;

  /** @param onQuery is called when `query` has changed */
  constructor(onQuery: () => void) {
    const ask = (limit: number): void => {
      this.limit = limit;
      onQuery();
    };
    this.search.oninput = () => ask(POOLS_PER_PAGE);
    byId('more-pools').onclick = () => ask(this.limit + POOLS_PER_PAGE);
  }

  get query(): Omit<StatusQuery, 'namespace'> {
    return { search: this.search.value, limit: this.limit };
  }

  show({ shown, confirmations }: Status): void {
    const finding = shown?.pools;
    const { listed = [], found = 0, total } = finding?.value ?? {};
    say(byId('pools-note'), finding && noteOn(finding));
    byId('more-pools').hidden = listed.length === found;
    const none = total === 0 ? 'No pool is active.' : 'No pool matches.';
    const instead = element('li.empty', total === undefined ? 'Not known yet.' : none);
    const rows = listed.map((pool) => keyed(poolKey(pool), row(pool, confirmations)));
    fill(byId('pools'), rows.length > 0 ? rows : [instead]);
  }
}

function noteOn({ value, ageMs, error }: Polled<Pools>): string {
  const { total = 0, found = 0, listed = [] } = value ?? {};
  return inOneLine(
    total > 0 && `${total.toLocaleString('en')} active`,
    found < total && `${found} found`,
    listed.length < found && `${listed.length} listed, those in trouble first`,
    ageMs > FRESH_MS && `as of ${duration(ageMs)} ago`,
    error !== undefined && `could not be read: ${error}`,
  );
}

function row(pool: PoolStatus, confirmations: Status['confirmations']): HTMLElement {
  const { poolLocator, poolData, reader, block, blocksBehind, stallCause } = pool;
  // One that is finishing has reached the head, and only waits to be sure of that.
  const histories = pool.histories.filter(({ state }) => state !== 'finishing');
  const isUpToDate = histories.length === 0 && keepsUp(pool, confirmations);
  const [tone, state] = stateOf(pool, isUpToDate);
  const facts = inOneLine(
    poolData,
    reader === 'node' && 'read from the node',
    // On streams this is an estimate, which only matters while it is behind.
    Number(block) > 0 && (reader === 'node' || !isUpToDate) && `scanned to block ${block}`,
    !isUpToDate && lagOf(blocksBehind),
  );
  const badge = element(`span.badge.${tone}`, state);
  return titledRow(
    [element('strong', poolName(poolLocator)), badge, element('span.facts', facts)],
    element('p.locator', element('code', poolLocator), copyButton(poolLocator)),
    paragraph('detail', stallCause && `It stands still: ${stallCause}.`),
    paragraph('detail', histories.map(progressOf).join(' ')),
  );
}

/** Whether this replica reads its new events, and is as near the head as its reader can tell. */
function keepsUp(pool: PoolStatus, confirmations: Status['confirmations']): boolean {
  const { layout, reader, stalled, catchingUp, unackedMs = Infinity } = pool;
  const { blocksBehind = layout === 'pool' ? 0 : Infinity } = pool;
  const usualLag = reader === 'node' ? Number(confirmations) || 0 : CHECKPOINT_GAP;
  return !stalled && !catchingUp && unackedMs < FRESH_MS && blocksBehind <= usualLag;
}

function stateOf(pool: PoolStatus, isUpToDate: boolean): [Tone, string] {
  const { stalled, missing, catchingUp } = pool;
  if (missing.length > 0) return ['bad', `Lacks ${missing.join(', ')}`];
  if (stalled) return ['bad', 'Stalled'];
  if (catchingUp) return ['busy', 'Catching up'];
  return isUpToDate ? ['good', 'Up to date'] : ['quiet', 'Active'];
}

function progressOf({ events, reading, state, block, blocksBehind }: HistoryStatus): string {
  const place = [`block ${block}`, lagOf(blocksBehind)].filter(Boolean).join(', ');
  return `Past ${events}${reading === 'again' ? ', read again' : ''}: ${state} at ${place}.`;
}

function lagOf(blocks?: number): string | undefined {
  if (blocks === undefined) return undefined;
  return blocks === 0 ? 'at the head' : `${counted(blocks, 'block')} behind the head`;
}

/** Browsers lend the clipboard only to pages on HTTPS or on this machine. */
function copyButton(text: string): HTMLElement | undefined {
  if (!isSecureContext) return undefined;
  const button = element('button', 'Copy');
  button.title = 'Copy the locator';
  button.onblur = () => (button.textContent = 'Copy');
  button.onclick = () => {
    navigator.clipboard.writeText(text).then(
      () => (button.textContent = 'Copied'),
      () => (button.textContent = 'Refused'),
    );
  };
  return button;
}
