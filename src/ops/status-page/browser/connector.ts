// The page's every way to the connector.
import { PoolFields } from '../../../erc1155/token-events.schema.js';
import type { ServerFrame } from '../../../socket/frames.schema.js';
import { Trace } from '../../../trace/trace.schema.js';
import { parseJson, textAt } from '../../../validation/json.js';
import type { Status, StatusQuery } from '../status.js';

const STATUS_TIMEOUT_MS = 5000;
const TRACE_TIMEOUT_MS = 60_000;

/**
 * Under whatever prefix a proxy serves the page, with or without its last slash. `origin` leaves
 * out credentials that were typed into the address, which `fetch` would refuse.
 */
export function urlOf(path: string): URL {
  return new URL(path, location.origin + location.pathname.replace(/\/?$/, '/'));
}

export async function fetchStatus(wanted: StatusQuery): Promise<Status> {
  const query = new URLSearchParams({ ...wanted, limit: String(wanted.limit) }).toString();
  const signal = AbortSignal.timeout(STATUS_TIMEOUT_MS);
  return (await (await request(`status.json?${query}`, { signal })).json()) as Status;
}

export async function fetchTrace(id: string, namespace?: string): Promise<Trace> {
  const query = namespace === undefined ? '' : `?${new URLSearchParams({ namespace }).toString()}`;
  const path = `api/v1/trace/${encodeURIComponent(id)}${query}`;
  const signal = AbortSignal.timeout(TRACE_TIMEOUT_MS);
  return (await (await request(path, { signal })).json()) as Trace;
}

export async function activate(pool: Omit<PoolFields, 'data'>): Promise<void> {
  const headers = { 'content-type': 'application/json' };
  await request('api/v1/activatepool', { method: 'POST', headers, body: JSON.stringify(pool) });
}

async function request(path: string, options: RequestInit): Promise<Response> {
  const response = await fetch(urlOf(path), options);
  if (response.ok) return response;
  const message = textAt(parseJson(await response.text()), 'message');
  throw new Error(message ?? `status ${response.status}`);
}

export interface Subscriber {
  onFrame(frame: ServerFrame, reply: (frame: object) => void): void;
  /** The socket has closed, though `signal` has not aborted. */
  onLost(): void;
}

/** Starts a namespace on `/api/ws`, until `signal` aborts. */
export function subscribe(
  start: { namespace: string; ephemeral: boolean },
  subscriber: Subscriber,
  signal: AbortSignal,
): void {
  const socket = new WebSocket(urlOf('api/ws').href.replace(/^http/, 'ws'));
  const send = (frame: object): void => socket.send(JSON.stringify(frame));
  signal.addEventListener('abort', () => socket.close());
  socket.onopen = () => send({ type: 'start', ...start });
  socket.onmessage = ({ data }: MessageEvent<string>) =>
    subscriber.onFrame(JSON.parse(data) as ServerFrame, send);
  socket.onclose = () => {
    if (!signal.aborted) subscriber.onLost();
  };
}
