import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { InvalidInput, messageOf } from '../../validation/invalid-input.js';
import { listAt, textAt } from '../../validation/json.js';
import type { CoreApi } from '../clients/core-api.js';

const POLL_MS = 100;
const POLLS = 30;
const HANDSHAKE_MS = 60_000;
/** A proxy closes a socket that is silent. */
const PING_MS = 10_000;

/**
 * Lets one process at a time send under an airdrop's name. Core's idempotency keys do not: it stores
 * a key before its operation, and carries out a second request that comes in between.
 *
 * Each process holds a named socket to core, which lists them and forgets that of a dead one.
 */
export class RunLock {
  private readonly own: string;

  /** @param prefix has a colon, which no subscription's name has, so the socket takes no events */
  constructor(
    private readonly core: CoreApi,
    private readonly prefix: string,
  ) {
    this.own = prefix + randomUUID();
  }

  /** It lasts as long as this process. @throws InvalidInput if another has it */
  async acquire(): Promise<void> {
    const socket = await this.connect();
    setInterval(() => socket.ping(), PING_MS).unref();
    // Only a listing that began once core knew of this one is sure to have every earlier one.
    for (let [poll, wasListed] = [0, false]; poll < POLLS; poll++) {
      const names = await this.names();
      const others = names.filter((name) => name !== this.own);
      if (wasListed && others.length === 0) return;
      // Of two that start together, one gives way at once.
      if (others.some((name) => name < this.own)) break;
      wasListed = names.includes(this.own);
      await sleep(POLL_MS);
    }
    await this.requireHeld();
    throw new InvalidInput(
      'this airdrop is running elsewhere. If that machine has died, core notices within minutes',
    );
  }

  async requireHeld(): Promise<void> {
    if ((await this.names()).includes(this.own)) return;
    throw new Error("core does not list the airdrop's WebSocket, which keeps a second run out");
  }

  /** Its later errors only close it. */
  private async connect(): Promise<WebSocket> {
    const { client, path, signal } = this.core;
    const { url, tls, authorization } = client.endpoint;
    const query = new URLSearchParams({ name: this.own }).toString();
    const headers = authorization ? { authorization } : undefined;
    const options = { ...tls, headers, handshakeTimeout: HANDSHAKE_MS };
    const socket = new WebSocket(`${url}/api/v1${path}/ws?${query}`, options).on(
      'error',
      () => undefined,
    );
    await once(socket, 'open', { signal }).catch((error: unknown) => {
      throw new Error(`no WebSocket to core at ${url}: ${messageOf(error)}`);
    });
    return socket;
  }

  private async names(): Promise<string[]> {
    return listAt(await this.core.client.get('/websockets'), 'connections')
      .flatMap((connection) => listAt(connection, 'subscriptions'))
      .filter((one) => textAt(one, 'namespace') === this.core.namespace)
      .flatMap((one) => textAt(one, 'name') ?? [])
      .filter((name) => name.startsWith(this.prefix));
  }
}
