import type { NamespaceStatus, Status, WaitingBatch } from '../status.js';
import { byId, element, fill, keyed, type Child, type Tone } from './dom.js';
import { count, duration, short } from '../wording.js';

type Verdict = [tone: Tone, headline: string, ...detail: Child[]];

/** When the log and the alert call a batch overdue. */
const OVERDUE_MS = 60_000;

const CORE: Record<NamespaceStatus['core'], Verdict> = {
  connected: ['good', 'Connected', 'It gets this namespace’s events from this replica.'],
  starting: ['busy', 'Starting', 'It has connected, and waits for the event stream.'],
  silent: ['bad', 'Silent', 'Its socket is open, but it answers no pings.'],
  absent: ['bad', 'Not connected', 'Events wait for it, unless it is on another replica.'],
};

/** The row of namespaces, and the three tiles for the one that is shown. */
export function showOverview({ namespaces, shown, blockchain }: Status): void {
  fill(
    byId('namespaces'),
    namespaces.map((one) => tab(one, one.name === shown?.name)),
  );
  showTile('core', shown ? CORE[shown.core] : ['bad', 'Not connected', 'No namespace is known.']);
  showTile('blockchain', blockchainVerdict(blockchain, shown));
  showTile('batch', shown?.batch ? batchVerdict(shown.batch) : noBatchVerdict(shown));
}

function tab({ name, core, isListening, batch }: NamespaceStatus, isShown: boolean): HTMLElement {
  const isWell = core === 'connected' && isListening && !isOverdue(batch);
  const link = element('a', '', element('span', `dot ${isWell ? 'good' : 'bad'}`), name);
  link.href = `#${new URLSearchParams({ namespace: name }).toString()}`;
  link.title = isWell ? 'Events flow' : 'Events do not flow through this replica';
  if (isShown) link.setAttribute('aria-current', 'page');
  return keyed(name, link);
}

function showTile(id: string, [tone, headline, ...detail]: Verdict): void {
  fill(byId(id), [
    element('p', 'headline', element('span', `dot ${tone}`), headline),
    element('p', 'detail', ...detail),
  ]);
}

function blockchainVerdict(finding: Status['blockchain'], shown?: NamespaceStatus): Verdict {
  if (!finding) return ['quiet', 'Asking…'];
  const { value: name = 'It', error } = finding;
  if (error !== undefined) return ['bad', 'Unreachable', error];
  if (shown?.isListening) return ['good', 'Connected', `${name} answers, and sends events.`];
  return shown?.core === 'connected'
    ? ['busy', 'No event socket', `${name} answers, but its socket is not open.`]
    : ['good', 'Connected', `${name} answers. Events are read once core is here.`];
}

function noBatchVerdict(shown?: NamespaceStatus): Verdict {
  return shown?.isListening
    ? ['quiet', 'None', 'Nothing is waiting for an ack.']
    : [
        'quiet',
        'Unknown',
        'Events may be waiting. This replica reads none now, so it cannot tell.',
      ];
}

function batchVerdict(batch: WaitingBatch): Verdict {
  const { logs, ageMs, awaitsAck, firstTransaction } = batch;
  const transaction = element('code', '', short(firstTransaction ?? 'none'));
  transaction.title = firstTransaction ?? '';
  return [
    isOverdue(batch) ? 'bad' : 'busy',
    `${count(logs, 'log')} for ${duration(ageMs)}`,
    `It waits for ${awaitsAck ? 'core’s ack' : 'the blockchain connector'}. First transaction: `,
    transaction,
  ];
}

function isOverdue(batch?: WaitingBatch): boolean {
  return batch !== undefined && batch.ageMs > OVERDUE_MS;
}
