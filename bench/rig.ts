import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent } from 'undici';
import { WebSocket } from 'ws';
import { encodeData, ZERO_ADDRESS } from '../src/erc1155/values.js';
import { tlsSettings, type Certificates } from '../test/support/certificates.js';
import { ALICE, BOB } from '../test/support/chain.js';
import { Connector } from '../test/support/connector.js';
import type { Json } from '../test/support/http.js';
import { ScriptedUpstream } from '../test/support/scripted-upstream.js';
import { until } from '../test/support/wait.js';
import { elapsedMs } from './measure.js';

export const CONTRACT = `0x${'ab'.repeat(20)}`;
export const NAMESPACE = 'bench';
export const TOPIC = `token/${NAMESPACE}`;

/** What core puts in `data`. */
export const coreData = () => JSON.stringify({ tx: crypto.randomUUID(), txtype: 'token_transfer' });

export function samplePool(number: number, type: 'fungible' | 'nonfungible') {
  const startId = (BigInt(number) << 128n) + (type === 'fungible' ? 0n : 1n << 255n);
  const endId = type === 'fungible' ? startId : startId + (1n << 128n) - 1n;
  const poolLocator = `address=${CONTRACT}&type=${type}&startId=${startId}&endId=${endId}&block=1`;
  const request = {
    namespace: NAMESPACE,
    poolLocator,
    poolData: `${NAMESPACE}|${number}`,
    config: null,
  };
  return { startId, request };
}

/** One connector with its default settings, between a scripted evmconnect and a scripted core. */
export class Rig {
  /** Core acks while this is true. */
  acking = true;
  /** The stream that has the pool's new transfers. */
  private stream: Json;
  private readonly unread: Buffer[] = [];
  private readonly core = new EventEmitter();

  private constructor(
    readonly upstream: ScriptedUpstream,
    readonly connector: Connector,
  ) {}

  /** The connector is made but not started. */
  static async with<T>(
    command: string[],
    tls: Certificates | undefined,
    use: (rig: Rig) => Promise<T>,
  ) {
    const upstream = await (await ScriptedUpstream.create({ tls, record: false })).start();
    upstream.records.keepTransactions = false;
    const dispatcher = new Agent({ connect: { ...tls } });
    // The files need the connector's folder, so at first the variable only says that there is TLS.
    const env = {
      ETHCONNECT_URL: upstream.url,
      CONTRACT_ADDRESS: CONTRACT,
      TLS_CA: tls && 'pending',
    };
    const connector = await Connector.create(env, command, { dispatcher });
    Object.assign(connector.env, tls && tlsSettings(tls, connector.folder));
    try {
      return await use(new Rig(upstream, connector));
    } finally {
      await connector.dispose();
      await dispatcher.destroy();
      upstream.stop();
    }
  }

  /** Whether the connector keeps a record for each pool, and not five listeners. */
  get hasRecords() {
    return this.upstream.records.streamNamed(`${TOPIC}|records`) !== undefined;
  }

  async connectCore() {
    const socket = new WebSocket(this.connector.socketUrl).on('error', () => undefined);
    socket.on('message', (bytes: Buffer) => {
      // Only the frame's head is read now, so that what is timed is the connector and not this.
      const head = bytes.toString('utf8', 0, 200);
      const [event, id] = [/"event":"(\w+)"/, /"id":"([^"]+)"/].map((key) => key.exec(head)?.[1]);
      if (event === 'batch') this.unread.push(bytes);
      if (event === 'batch' && this.acking) socket.send(JSON.stringify({ type: 'ack', id }));
      this.core.emit(String(event));
    });
    await once(socket, 'open');
    socket.send(JSON.stringify({ type: 'start', namespace: NAMESPACE }));
    await once(this.core, 'started');
    const topics = [TOPIC, `${TOPIC}|records`];
    await until('the upstream socket', () =>
      topics.some((one) => this.upstream.socketsOn(one).length),
    );
  }

  /** Starts the connector and core with one pool. @returns a maker of that pool's logs */
  async startWithPool(type: 'fungible' | 'nonfungible') {
    const { records } = this.upstream;
    const { startId, request } = samplePool(1, type);
    await this.connector.start();
    await this.connectCore();
    // So that no history is read beside what is measured.
    if (this.hasRecords) records.addPool(TOPIC, request.poolLocator, request.poolData);
    await this.connector.api.ok('POST', '/activatepool', request);
    const listener = await this.listenerForTransfers();
    this.stream = records.streams.get(listener.stream);
    let index = 0n;
    return () => {
      const [from, id] = type === 'fungible' ? [ALICE, startId] : [ZERO_ADDRESS, startId + ++index];
      const fields = { operator: ALICE, from, to: BOB, id: String(id), value: '1' };
      const word = (hex: string) => `0x${hex.slice(2).padStart(64, '0')}`;
      // With all that evmconnect sends, whether a connector reads it or not.
      return records.event(listener, fields, {
        ...{ blockHash: word(CONTRACT), chainId: '31337', removed: false },
        ...{ listenerId: listener.id, listenerType: 'events', inputSigner: ALICE },
        topics: [CONTRACT, ALICE, from, BOB].map(word),
        inputMethod: 'safeTransferFrom(address,address,uint256,uint256,bytes)',
        inputArgs: { from, to: BOB, id: fields.id, amount: '1', data: encodeData(coreData()) },
      });
    };
  }

  /**
   * Sends `count` logs as the connector's own stream would batch them, each batch after an ack.
   * @returns the milliseconds until the last ack, without those spent on making the logs
   */
  async relay(count: number, nextLog: () => object) {
    const { batchSize, batchTimeoutMS } = this.stream;
    let [time, received] = [0, 0];
    for (let left = count; left > 0; left -= batchSize) {
      const logs = Array.from({ length: Math.min(left, batchSize) }, nextLog);
      const frame = JSON.stringify(this.upstream.batchOf(logs));
      time += await elapsedMs(async () => {
        if (left < batchSize) await sleep(batchTimeoutMS);
        await Promise.all([once(this.upstream, 'ack'), this.push(frame)]);
      });
      for (const bytes of this.unread.splice(0)) {
        // As core does, this counts an event and its copy once.
        const events: Json[] = JSON.parse(String(bytes)).data.events;
        received += new Set(events.map(({ data }) => data.id)).size;
      }
    }
    if (received !== count) throw new Error(`core has ${received} of ${count} events`);
    return time;
  }

  push(frame: unknown) {
    return this.upstream.push(this.stream.name, frame);
  }

  nextBatchAtCore() {
    return once(this.core, 'batch');
  }

  /** That of the contract's live stream, or the pool's own. */
  private async listenerForTransfers(): Promise<Json> {
    const { records } = this.upstream;
    if (!this.hasRecords) return records.listenersNamed('TransferSingle')[0];
    const live = await until('the live stream', () => records.liveListener(TOPIC));
    await until(
      'its socket',
      () => this.upstream.socketsOn(records.streams.get(live.stream).name).length,
    );
    return { ...live, ...live.filters.find(({ event }: Json) => event.name === 'TransferSingle') };
  }
}
