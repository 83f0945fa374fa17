import type { NodeState, NodeStatus } from '../../../node/node-status.js';
import { counted } from '../../../plumbing/counted.js';
import type { Stuck } from '../../../receipts/stuck-transactions.js';
import type { NamespaceStatus, Status, WaitingBatch } from '../status.js';
import { duration, inOneLine, short } from '../wording.js';
import { byId, element, fill, keyed, say, type Child } from './dom.js';
import { shortened, titledRow, type Tone } from './parts.js';

type Verdict = [tone: Tone, headline: string, ...detail: Child[]];

/** When the log and the alert call a batch overdue. */
const OVERDUE_MS = 60_000;

const CORE: Record<NamespaceStatus['core'], Verdict> = {
  connected: ['good', 'Connected', 'It gets this namespace’s events from this replica.'],
  starting: ['busy', 'Starting', 'It has connected, and waits for the event stream.'],
  silent: ['bad', 'Silent', 'Its socket is open, but it answers no pings.'],
  absent: ['bad', 'Not connected', 'Events wait for it, unless it is on another replica.'],
};

const NO_NAMESPACE: Verdict = ['bad', 'Not connected', 'No namespace is known.'];
const NODES: Record<NodeState, Verdict> = {
  unknown: ['quiet', 'Asking…'],
  well: ['good', 'Well'],
  behind: ['bad', 'Behind'],
  failing: ['bad', 'Failing'],
  other_chain: ['bad', 'Another chain'],
  other_numbering: ['bad', 'Numbers logs differently'],
};

/** The row of namespaces, and how the one that is shown is doing. */
export function showOverview(status: Status): void {
  const { namespaces, shown, nodes } = status;
  say(byId('stall'), shown?.stall && `Events stand still: ${shown.stall}.`);
  const tabs = namespaces.map((one) => tab(one, one.name === shown?.name));
  fill(byId('namespaces'), tabs);
  byId('stuck-panel').hidden = !shown?.stuck.length;
  fill(byId('stuck'), shown?.stuck.map(stuckRow) ?? []);
  const core = shown ? CORE[shown.core] : NO_NAMESPACE;
  fill(byId('tiles'), [
    tile('FireFly core', core),
    tile('Blockchain connector', blockchainVerdict(status)),
    tile('Waiting batch', shown?.batch ? batchVerdict(shown.batch) : noBatchVerdict(shown)),
    ...nodes.map(nodeTile),
  ]);
}

function tab(namespace: NamespaceStatus, isShown: boolean): HTMLElement {
  const { name, core, isListening, stall, batch } = namespace;
  const isWell = core === 'connected' && isListening && !stall && !isOverdue(batch);
  const link = element('a', element(isWell ? 'span.dot.good' : 'span.dot.bad'), name);
  link.setAttribute('href', `#${new URLSearchParams({ namespace: name }).toString()}`);
  link.title = isWell ? 'Events flow' : 'Events do not flow through this replica';
  if (isShown) link.setAttribute('aria-current', 'page');
  return keyed(name, link);
}

function tile(title: string, [tone, headline, ...detail]: Verdict): HTMLElement {
  const verdict = element('p.headline', element(`span.dot.${tone}`), headline);
  const made = element('section', element('h2', title), verdict, element('p.detail', ...detail));
  made.setAttribute('aria-label', title);
  return keyed(title, made);
}

function nodeTile({ name, head, state, reason }: NodeStatus): HTMLElement {
  const facts = inOneLine(head !== undefined && `At block ${head}`, reason);
  return tile(`Node ${name}`, [...NODES[state], facts]);
}

function blockchainVerdict({ blockchain, nodes, shown }: Status): Verdict {
  if (!blockchain) return ['quiet', 'Asking…'];
  const [{ value: name = 'It', error }, hasNodes] = [blockchain, nodes.length > 0];
  if (error !== undefined) return ['bad', 'Unreachable', error];
  if (shown?.isListening)
    return ['good', 'Connected', `${name} answers, and sends ${hasNodes ? 'receipts' : 'events'}.`];
  return shown?.core === 'connected'
    ? ['busy', 'No event socket', `${name} answers, but its socket is not open.`]
    : ['good', 'Connected', `${name} answers. Events are read once core is here.`];
}

function noBatchVerdict(shown?: NamespaceStatus): Verdict {
  if (shown?.isListening) return ['quiet', 'None', 'Nothing is waiting for an ack.'];
  const why = 'This replica reads none now, so it cannot tell.';
  return ['quiet', 'Unknown', `Events may be waiting. ${why}`];
}

function batchVerdict(batch: WaitingBatch): Verdict {
  const { logs, ageMs, awaitsAck, firstTransaction } = batch;
  return [
    isOverdue(batch) ? 'bad' : 'busy',
    `${counted(logs, 'log')} for ${duration(ageMs)}`,
    `It waits for ${awaitsAck ? 'core’s ack' : 'the blockchain connector'}. First transaction: `,
    shortened(firstTransaction ?? 'none'),
  ];
}

function isOverdue(batch?: WaitingBatch): boolean {
  return batch !== undefined && batch.ageMs > OVERDUE_MS;
}

function stuckRow({ requestId, signer, nonce, reason, seconds }: Stuck): HTMLElement {
  const badge = element('span.badge.bad', `Stuck for ${duration(seconds * 1000)}`);
  const facts = element('span.facts', `nonce ${nonce} of ${short(signer)}`);
  return titledRow([element('code', requestId), badge, facts], element('p.detail', reason));
}
