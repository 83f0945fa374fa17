import { onTestFinished } from 'vitest';
import { ALICE, BOB } from '../support/chain.js';
import { Connector } from '../support/connector.js';
import type { Options } from '../support/http.js';
import type { Env } from '../support/program.js';
import { ScriptedUpstream } from '../support/scripted-upstream.js';

export const CONTRACT = `0x${'ab'.repeat(20)}`;
export const COINS = `address=${CONTRACT}&type=fungible&startId=1&endId=1&block=5`;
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
 * A connector in front of a scripted blockchain connector, both for the current test. In the `pool`
 * layout, where the test can say what each listener reports.
 */
export async function scripted({ upstream: options, env, client, down }: Setup = {}) {
  const upstream = await ScriptedUpstream.create(options);
  if (!down) await upstream.start();
  const settings = {
    ETHCONNECT_URL: upstream.url,
    CONTRACT_ADDRESS: CONTRACT,
    EVENT_LAYOUT: 'pool',
    ...env,
  };
  const connector = await Connector.start(settings, undefined, client);
  onTestFinished(async () => {
    await connector.dispose();
    upstream.stop();
  });
  const { records } = upstream;

  /** @returns a maker of that pool's `TransferSingle` events */
  async function activate(poolLocator = COINS, namespace = 'ns') {
    await connector.api.ok('POST', '/activatepool', {
      namespace,
      poolLocator,
      poolData: namespace,
    });
    const [listener] = records.listenersNamed(`${poolLocator}:TransferSingle:${namespace}`);
    const id = poolLocator === ART ? '101' : '1';
    return (fields: object = {}, overrides: object = {}) =>
      records.event(
        listener,
        { operator: ALICE, from: ALICE, to: BOB, id, value: '1', ...fields },
        overrides,
      );
  }

  /** @returns the frame, to send again */
  async function push(...events: unknown[]) {
    const frame = upstream.batchOf(events);
    await upstream.push(TOPIC, frame);
    return frame;
  }

  return { upstream, records, connector, api: connector.api, activate, push };
}

export function withData(text: string) {
  return { inputArgs: { data: `0x${Buffer.from(text).toString('hex')}` } };
}

/** A promise that the test settles, to hold an answer back. */
export function gate() {
  let open!: () => void;
  return { opened: new Promise<void>((resolve) => (open = resolve)), open };
}
