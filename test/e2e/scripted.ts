import { EVENTS, type Label } from '../../src/erc1155/contract-abi.js';
import { isObject } from '../../src/validation/json.js';
import { ALICE, BOB } from '../support/chain.js';
import { Connector } from '../support/connector.js';
import type { Json, Options } from '../support/http.js';
import type { Env } from '../support/program.js';
import { ScriptedUpstream } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { afterTest } from './after-test.js';

export const CONTRACT = `0x${'ab'.repeat(20)}`;
export const COINS = `address=${CONTRACT}&type=fungible&startId=1&endId=1&block=1`;
export const ART = `address=${CONTRACT}&type=nonfungible&startId=100&endId=199`;
export const MINT = { namespace: 'ns', poolLocator: COINS, signer: ALICE, to: BOB, amount: '1' };
export const TOPIC = 'token/ns';

export interface Setup {
  upstream?: Parameters<typeof ScriptedUpstream.create>[0];
  env?: Env;
  client?: Options;
  /** Leaves the blockchain connector for the test to start. */
  down?: boolean;
}

/**
 * A connector in front of a scripted blockchain connector, both for the current test. The test says
 * what is reported: by the contract's live stream on evmconnect, and by the main stream on ethconnect.
 */
export async function scripted({ upstream: options, env, client, down }: Setup = {}) {
  const upstream = await ScriptedUpstream.create(options);
  if (!down) await upstream.start();
  const settings = { ETHCONNECT_URL: upstream.url, CONTRACT_ADDRESS: CONTRACT, ...env };
  const connector = await Connector.start(settings, undefined, client);
  afterTest(async () => {
    await connector.dispose();
    upstream.stop();
  });
  // Its calls would take the answers that a test has scripted.
  if (!down) await until('the check', () => connector.output.includes('have been checked'));
  upstream.seen.length = 0;
  const { records } = upstream;
  const isEvm = records.kind === 'evmconnect';

  /** On ethconnect, it is from the first listener for `label`. */
  function event(label: Label, fields: object, overrides: object = {}): Json {
    const filter = { address: CONTRACT, event: EVENTS[label] };
    const [listener] = isEvm ? [filter] : records.listenersNamed(`:${label}:`);
    return records.event(listener, fields, overrides);
  }

  /** @returns a maker of that pool's `TransferSingle` events */
  async function activate(poolLocator = COINS, namespace = 'ns') {
    await connector.api.ok('POST', '/activatepool', {
      namespace,
      poolLocator,
      poolData: namespace,
    });
    const [listener] = isEvm
      ? [{ address: CONTRACT, event: EVENTS.TransferSingle }]
      : records.listenersNamed(`${poolLocator}:TransferSingle:${namespace}`);
    const id = poolLocator === ART ? '101' : '1';
    return (fields: object = {}, overrides: object = {}): Json =>
      records.event(
        listener,
        { operator: ALICE, from: ALICE, to: BOB, id, value: '1', ...fields },
        overrides,
      );
  }

  /** The stream that has a namespace's new events, once there is one. */
  async function feed(namespace = 'ns') {
    const main = `token/${namespace}`;
    const live = isEvm && (await until('the live stream', () => records.liveListener(main)));
    const topic: string = live ? records.streams.get(live.stream).name : main;
    const fromLive = (one: unknown) =>
      live && isObject(one) ? { ...records.senderOf(live), ...one } : one;
    return {
      topic,
      batchOf: (...events: unknown[]) => upstream.batchOf(events.map(fromLive)),
      send: (frame: unknown) => upstream.push(topic, frame),
    };
  }

  /** @returns the frame, to send again */
  async function push(...events: unknown[]) {
    const { batchOf, send } = await feed();
    const frame = batchOf(...events);
    await send(frame);
    return frame;
  }

  return { upstream, records, connector, api: connector.api, event, activate, feed, push };
}

export function withData(text: string) {
  return { inputArgs: { data: `0x${Buffer.from(text).toString('hex')}` } };
}

/** A promise that the test settles, to hold an answer back. */
export function gate() {
  let open!: () => void;
  return { opened: new Promise<void>((resolve) => (open = resolve)), open };
}
