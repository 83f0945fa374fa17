import { setTimeout as sleep } from 'node:timers/promises';
import { makeCertificates, type Certificates } from '../test/support/certificates.js';
import { ALICE, BOB } from '../test/support/chain.js';
import { isQuery } from '../test/support/scripted-upstream.js';
import { concurrently, cpuMs, elapsedMs, median, repeat } from './measure.js';
import { coreData, NAMESPACE, Rig, samplePool, TOPIC } from './rig.js';

export interface Scenario {
  name: string;
  /** One measurement in milliseconds, on a new process, at `scale` times the size in the name. */
  run(command: string[], scale: number): Promise<number>;
}

const URI_LATENCY_MS = 5;

/** @param warmUp how many go first, unmeasured, to take a connector past its JIT compilation */
function mintCpu(command: string[], warmUp: number, count: number, tls?: Certificates) {
  return Rig.with(command, tls, async ({ connector }) => {
    await connector.start();
    const { poolLocator } = samplePool(1, 'fungible').request;
    const mint = () =>
      connector.api.ok('POST', '/mint', {
        ...{ namespace: NAMESPACE, poolLocator, signer: ALICE, to: BOB, amount: '1', config: null },
        ...{ requestId: `${NAMESPACE}:${crypto.randomUUID()}`, data: coreData() },
      });
    await concurrently(32, warmUp, mint);
    const before = cpuMs(connector.pid);
    await concurrently(32, count, mint);
    return (cpuMs(connector.pid) - before) / count;
  });
}

export const MINT: Scenario = {
  name: '`/mint`, 32 connections: CPU per request',
  run: (command, scale) => mintCpu(command, 10_000, 10_000 * scale),
};

const MINT_OVER_TLS: Scenario = {
  name: 'the same over mutual TLS',
  run: async (command) => mintCpu(command, 5000, 5000, await makeCertificates('bench')),
};

const FIRST_MINTS_OVER_TLS: Scenario = {
  name: "the same over a process's first 3,000 requests",
  run: async (command) => mintCpu(command, 0, 3000, await makeCertificates('bench')),
};

const TRANSFER_CPU: Scenario = {
  name: 'a fungible transfer relayed: CPU per event',
  run: (command) =>
    Rig.with(command, undefined, async (rig) => {
      const count = 100_000;
      const nextLog = await rig.startWithPool('fungible');
      await rig.relay(count / 2, nextLog);
      const before = cpuMs(rig.connector.pid);
      await rig.relay(count, nextLog);
      return (cpuMs(rig.connector.pid) - before) / count;
    }),
};

export const TRANSFERS: Scenario = {
  name: '20,000 fungible transfers relayed and acked',
  run: (command, scale) =>
    Rig.with(command, undefined, async (rig) => {
      const nextLog = await rig.startWithPool('fungible');
      return rig.relay(20_000 * scale, nextLog);
    }),
};

export const NFT_MINTS: Scenario = {
  name: `1,000 NFT mints relayed, \`uri()\` taking ${URI_LATENCY_MS} ms`,
  run: (command, scale) =>
    Rig.with(command, undefined, async (rig) => {
      const nextLog = await rig.startWithPool('nonfungible');
      rig.upstream.always(isQuery('uri'), (usual) => sleep(URI_LATENCY_MS).then(usual));
      return rig.relay(1000 * scale, nextLog);
    }),
};

const IDLE_LATENCY: Scenario = {
  name: 'one transfer on an idle stream, log to core',
  run: (command) =>
    Rig.with(command, undefined, async (rig) => {
      const nextLog = await rig.startWithPool('fungible');
      const latencies = await repeat(7, async () => {
        const [latency] = await Promise.all([
          elapsedMs(() => rig.nextBatchAtCore()),
          rig.relay(1, nextLog),
        ]);
        return latency;
      });
      return median(latencies);
    }),
};

export const REACTIVATION: Scenario = {
  name: '200 pools activated again after a restart, one by one',
  run: (command, scale) =>
    Rig.with(command, undefined, async (rig) => {
      const { connector, upstream } = rig;
      const requests = Array.from(
        { length: 200 * scale },
        (_, at) => samplePool(at + 1, 'fungible').request,
      );
      // Where a pool has listeners, the connector makes the first one's, and the others get copies.
      await rig.startWithPool('fungible');
      const ofPools = () => upstream.records.listenersNamed(rig.hasRecords ? 'pool|' : 'fft:');
      const originals = upstream.records.listenersNamed('fft:');
      for (const { poolLocator, poolData } of requests.slice(1)) {
        if (rig.hasRecords) upstream.records.addPool(TOPIC, poolLocator, poolData);
        for (const { name, options, ...original } of originals) {
          const [prefix, address, , label] = name.split(':');
          const copy = [prefix, address, poolLocator, label, encodeURIComponent(poolData)].join(
            ':',
          );
          upstream.records.addListener({ ...original, name: copy, methods: options.methods });
        }
      }

      const count = ofPools().length;
      await connector.restart();
      await rig.connectCore();
      const time = await elapsedMs(async () => {
        for (const request of requests) await connector.api.ok('POST', '/activatepool', request);
      });
      if (ofPools().length !== count) throw new Error('listeners were added');
      return time;
    }),
};

const START_UP: Scenario = {
  name: 'start-up, to the first answer',
  run: (command) =>
    Rig.with(command, undefined, ({ connector }) => {
      connector.startPollMs = 20;
      return elapsedMs(() => connector.start());
    }),
};

export const SCENARIOS = [
  MINT,
  MINT_OVER_TLS,
  FIRST_MINTS_OVER_TLS,
  TRANSFER_CPU,
  TRANSFERS,
  NFT_MINTS,
  IDLE_LATENCY,
  REACTIVATION,
  START_UP,
];
