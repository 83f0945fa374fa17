import { messageOf } from '../../../validation/invalid-input.js';
import type { Status } from '../status.js';
import { fetchStatus, urlOf } from './connector.js';
import { byId, say } from './dom.js';
import { showOverview } from './overview.js';
import { PoolList } from './pool-list.js';
import { SandboxBanner } from './sandbox-banner.js';
import { TraceBox } from './trace-box.js';
import { Traffic } from './traffic.js';

const POLL_MS = 1000;
/** Long enough to send a request from another tab. After it, a forgotten page costs nothing. */
const HIDDEN_TAP_MS = 300_000;

const traffic = new Traffic();
const banner = new SandboxBanner();
const pools = new PoolList(() => void poll());
const trace = new TraceBox();
/** Stays shown until the reader picks another, whichever namespaces come. */
let firstShown: string | undefined;
let timer: number | undefined;
let newestPoll = 0;

for (const link of document.querySelectorAll<HTMLAnchorElement>('a[data-path]'))
  link.href = urlOf(link.dataset.path ?? '').href;
window.addEventListener('hashchange', () => void poll());
document.addEventListener('visibilitychange', () => void poll());
void poll();

async function poll(): Promise<void> {
  const thisPoll = ++newestPoll;
  window.clearTimeout(timer);
  if (document.hidden) {
    if (!banner.isPlaying) timer = window.setTimeout(() => traffic.rest(), HIDDEN_TAP_MS);
    return;
  }
  const namespace =
    new URLSearchParams(location.hash.slice(1)).get('namespace') ?? firstShown ?? '';
  const outcome = await fetchStatus({ namespace, ...pools.query }).catch(messageOf);
  if (thisPoll !== newestPoll) return;
  timer = window.setTimeout(() => void poll(), POLL_MS);

  const isOut = typeof outcome === 'string';
  const stale = 'so what follows may be out of date. Trying again…';
  say(byId('outage'), isOut ? `The connector does not answer (${outcome}), ${stale}` : '');
  byId('main').classList.toggle('stale', isOut);
  banner.show(isOut ? undefined : outcome);
  if (!isOut) show(outcome);
}

function show(status: Status): void {
  firstShown ??= status.shown?.name;
  byId('main').hidden = false;
  say(byId('version'), status.version);
  showOverview(status);
  pools.show(status);
  trace.follow(status.shown?.name);
  traffic.watch(status);
}
