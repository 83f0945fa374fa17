import type { TokenEvent } from '../erc1155/token-events.schema.js';
import type { Consumer } from '../relay/relay.js';
import type { Client } from './client.js';

/** After this much silence, another client is given the batch too. */
const UNRESPONSIVE_MS = 2000;
/** After this much, core may well be connected to another replica. */
const ABSENT_MS = 15_000;

/** The clients of one namespace that have been told `started`. */
export class Audience {
  private readonly consuming = new Map<Client, Consumer>();
  private readonly tapping = new Map<Client, (eventName: string) => boolean>();

  /** @param forConsumers what they get of a batch, where taps get it as it is */
  constructor(
    private readonly namespace: string,
    private readonly forConsumers: (events: TokenEvent[]) => TokenEvent[],
  ) {}

  get isEmpty(): boolean {
    return this.consuming.size + this.tapping.size === 0;
  }

  get hasPresentConsumer(): boolean {
    return this.consumerClients().some((client) => client.silentMs < ABSENT_MS);
  }

  consumers(): Consumer[] {
    return [...this.consuming.values()];
  }

  consumerClients(): Client[] {
    return [...this.consuming.keys()];
  }

  tapsWanting(eventName: string): Client[] {
    return [...this.tapping].filter(([, wants]) => wants(eventName)).map(([client]) => client);
  }

  isConsumer(client: Client): boolean {
    return this.consuming.has(client);
  }

  addConsumer(client: Client, autoack: boolean): void {
    // A repeated `start` must not look like a new consumer, which would be sent the batch again.
    if (this.consuming.get(client)?.autoack !== autoack) {
      this.remove(client);
      this.consuming.set(client, {
        autoack,
        get responsive(): boolean {
          return client.silentMs < UNRESPONSIVE_MS;
        },
        deliver: (id, events) => this.sendBatch(client, id, this.forConsumers(events)),
      });
    }
    this.sendStarted(client);
  }

  addTap(client: Client, wants: (eventName: string) => boolean): void {
    this.remove(client);
    this.tapping.set(client, wants);
    this.sendStarted(client);
  }

  remove(client: Client): void {
    this.consuming.delete(client);
    this.tapping.delete(client);
  }

  /** Core answers this by activating its pools. */
  sendStarted(client: Client): void {
    client.send({ event: 'started', data: { namespace: this.namespace } });
  }

  copyToTaps(id: string, events: TokenEvent[]): void {
    for (const [client, wants] of this.tapping) {
      const wanted = events.filter(({ event }) => wants(event));
      if (wanted.length > 0) this.sendBatch(client, id, wanted);
    }
  }

  private sendBatch(client: Client, id: string, events: TokenEvent[]): void {
    client.send({ event: 'batch', id, namespace: this.namespace, data: { events } });
  }
}
