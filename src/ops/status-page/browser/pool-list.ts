import type { HistoryStatus, PoolStatus } from '../../../pools/pool-status.dto.js';
import type { Pools } from '../status.js';
import type { Finding } from '../cached-poll.js';
import { byId, element, fill, say, type Tone } from './dom.js';
import { count, duration, poolName } from './wording.js';

/** A list that is younger than this passes for current. */
const FRESH_MS = 5000;

export function showPools(finding?: Finding<Pools>): void {
  say(byId('pools-note'), finding && noteOn(finding));
  const listed = finding?.value?.listed;
  const instead = listed ? 'No pool is active.' : 'Not known yet.';
  fill(byId('pools'), listed?.length ? listed.map(row) : [element('li', 'empty', instead)]);
}

function noteOn({ value, ageMs, error }: Finding<Pools>): string {
  const { total = 0, listed = [] } = value ?? {};
  return [
    listed.length < total && `${listed.length} of ${count(total, 'pool')}, those in trouble first`,
    listed.length === total && total > 0 && `${total} active`,
    ageMs > FRESH_MS && `as of ${duration(ageMs)} ago`,
    error !== undefined && `could not be read: ${error}`,
  ]
    .filter(Boolean)
    .join(' · ');
}

function row(pool: PoolStatus): HTMLElement {
  const { poolLocator, poolData, layout, reader, block, blocksBehind, histories, stallCause } =
    pool;
  const [tone, state] = stateOf(pool);
  const facts = [
    poolData,
    `${layout} layout`,
    reader === 'node' && 'read from the node',
    block && `scanned to block ${block}`,
    lagOf(blocksBehind),
  ];
  return element(
    'li',
    'pool',
    element(
      'p',
      'title',
      element('strong', '', poolName(poolLocator)),
      element('span', `badge ${tone}`, state),
      element('span', 'facts', facts.filter(Boolean).join(' · ')),
    ),
    element('p', 'locator', element('code', '', poolLocator), copyButton(poolLocator)),
    stallCause ? element('p', 'detail', `It stands still: ${stallCause}.`) : undefined,
    histories.length > 0 ? element('p', 'detail', histories.map(progressOf).join(' ')) : undefined,
  );
}

function stateOf({ stalled, missing, catchingUp }: PoolStatus): [Tone, string] {
  if (missing.length > 0) return ['bad', `Lacks ${missing.join(', ')}`];
  if (stalled) return ['bad', 'Stalled'];
  return catchingUp ? ['busy', 'Catching up'] : ['good', 'Active'];
}

function progressOf({ events, reading, state, block, blocksBehind }: HistoryStatus): string {
  const place = [`block ${block}`, lagOf(blocksBehind)].filter(Boolean).join(', ');
  return `Past ${events}${reading === 'again' ? ', read again' : ''}: ${state} at ${place}.`;
}

function lagOf(blocks?: number): string | undefined {
  if (blocks === undefined) return undefined;
  return blocks === 0 ? 'at the head' : `${count(blocks, 'block')} behind the head`;
}

/** Browsers lend the clipboard only to pages on HTTPS or on this machine. */
function copyButton(text: string): HTMLElement | undefined {
  if (!isSecureContext) return undefined;
  const button = element('button', '', 'Copy');
  button.title = 'Copy the locator';
  button.onclick = () => {
    navigator.clipboard.writeText(text).then(
      () => (button.textContent = 'Copied'),
      () => (button.textContent = 'Refused'),
    );
  };
  return button;
}
