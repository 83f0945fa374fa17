import type { NodeState, NodeStatus } from '../../../node/node-status.js';
import type { NamespaceStatus, Status, WaitingBatch } from '../status.js';
import { count, duration, short } from '../wording.js';
import { byId, element, fill, keyed, say, type Child, type Tone } from './dom.js';

type Verdict = [tone: Tone, headline: string, ...detail: Child[]];

/** When the log and the alert call a batch overdue. */
const OVERDUE_MS = 60_000;

const CORE: Record<NamespaceStatus['core'], Verdict> = {
  connected: ['good', 'Connected', 'It gets this namespace’s events from this replica.'],
  starting: ['busy', 'Starting', 'It has connected, and waits for the event stream.'],
  silent: ['bad', 'Silent', 'Its socket is open, but it answers no pings.'],
  absent: ['bad', 'Not connected', 'Events wait for it, unless it is on another replica.'],
};

const NODES: Record<NodeState, Verdict> = {
  unknown: ['quiet', 'Asking…'],
  well: ['good', 'Well'],
  behind: ['bad', 'Behind'],
  failing: ['bad', 'Failing'],
  other_chain: ['bad', 'Another chain'],
  other_numbering: ['bad', 'Numbers logs differently'],
};

/** The row of namespaces, and the tiles for the one that is shown. */
export function showOverview({ namespaces, shown, blockchain, nodes }: Status): void {
  say(byId('stall'), shown?.stall && `Events stand still: ${shown.stall}.`);
  fill(
    byId('namespaces'),
    namespaces.map((one) => tab(one, one.name === shown?.name)),
  );
  showTile('core', shown ? CORE[shown.core] : ['bad', 'Not connected', 'No namespace is known.']);
  showTile('blockchain', blockchainVerdict(blockchain, nodes.length > 0, shown));
  fill(byId('nodes'), nodes.map(nodeTile));
  showTile('batch', shown?.batch ? batchVerdict(shown.batch) : noBatchVerdict(shown));
}

function tab(
  { name, core, isListening, stall, batch }: NamespaceStatus,
  isShown: boolean,
): HTMLElement {
  const isWell = core === 'connected' && isListening && !stall && !isOverdue(batch);
  const link = element('a', '', element('span', `dot ${isWell ? 'good' : 'bad'}`), name);
  link.href = `#${new URLSearchParams({ namespace: name }).toString()}`;
  link.title = isWell ? 'Events flow' : 'Events do not flow through this replica';
  if (isShown) link.setAttribute('aria-current', 'page');
  return keyed(name, link);
}

function showTile(id: string, verdict: Verdict): void {
  fill(byId(id), linesOf(verdict));
}

function linesOf([tone, headline, ...detail]: Verdict): HTMLElement[] {
  return [
    element('p', 'headline', element('span', `dot ${tone}`), headline),
    element('p', 'detail', ...detail),
  ];
}

function nodeTile({ name, head, state, reason }: NodeStatus): HTMLElement {
  const facts = [head !== undefined && `At block ${head}`, reason].filter(Boolean).join(' · ');
  const tile = element(
    'section',
    '',
    element('h2', '', `Node ${name}`),
    ...linesOf([...NODES[state], facts]),
  );
  tile.setAttribute('aria-label', `Node ${name}`);
  return keyed(name, tile);
}

function blockchainVerdict(
  finding: Status['blockchain'],
  hasNodes: boolean,
  shown?: NamespaceStatus,
): Verdict {
  if (!finding) return ['quiet', 'Asking…'];
  const { value: name = 'It', error } = finding;
  if (error !== undefined) return ['bad', 'Unreachable', error];
  if (shown?.isListening)
    return ['good', 'Connected', `${name} answers, and sends ${hasNodes ? 'receipts' : 'events'}.`];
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
