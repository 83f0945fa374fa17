import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { BOB } from '../support/chain.js';
import { startCommand } from '../support/command.js';
import { Connector } from '../support/connector.js';
import { FussyNode, HttpRefusal, type Fault } from '../support/fussy-node.js';
import { freePort, type Json } from '../support/http.js';
import { forked, hanging, refusing } from '../support/node-faults.js';
import type { Env } from '../support/program.js';
import { afterTest } from './after-test.js';
import { useWorld } from './on-chain.js';
import { scripted } from './scripted.js';
const world = useWorld();
const folder = mkdtempSync(join(tmpdir(), 'fftokens-'));
afterAll(() => rmSync(folder, { recursive: true }));
const FAULT = 'a check of the settings has found a fault';

function check(env: Env, ...args: string[]) {
  return startCommand(['check', ...args], { ...world.settings, ...env }, folder).outcome;
}

async function onNode(...faults: Fault[]) {
  const node = new FussyNode();
  for (const fault of faults) node.add(fault);
  return {
    RPC_URL: `${await node.inFrontOf(world.chain.anvil.url)}/s3cr3tK3y`,
    RPC_CONFIRMATIONS: '0',
  };
}

const nowhere = async () => `http://127.0.0.1:${await freePort()}`;

test('good settings get a line each, and nothing is stored', async () => {
  const before = await world.upstream.ok('GET', '/eventstreams');
  const tls = tlsSettings(await makeCertificates('own'), folder);
  const { code, stdout, stderr } = await check({ ...(await onNode()), ...tls });
  expect(stdout.trimEnd().split('\n')).toEqual(
    [
      /^ok +ETHCONNECT_URL +evmconnect, v1.3.14 or later/,
      /^ok +RPC_URL +127.0.0.1:\d+: chain 31337, which is evmconnect's, at block 1$/,
      /^ok +RPC_CONFIRMATIONS +0, so blocks up to 1 can be read$/,
      /^ok +CONTRACT_ADDRESS +0x\w{40}, which can create pools$/,
      /^ok +TLS_CERT +valid until /,
      /^ok +TLS_CA +valid until /,
    ].map((line) => expect.stringMatching(line)),
  );
  expect([code, stderr]).toEqual([0, '']);
  expect(await world.upstream.ok('GET', '/eventstreams')).toEqual(before);
});

describe(
  'the command and the start of the service name one fault, with its cure:',
  { concurrent: true },
  () => {
    const unauthorized = () =>
      Promise.reject(new HttpRefusal(401, {}, '{"message":"Unauthorized"}'));
    const expired = { notBeforeDate: new Date('2020-01-01'), notAfterDate: new Date('2021-01-01') };

    test.for<[string, string, RegExp, () => Promise<Env>]>([
      [
        'no blockchain connector',
        'ETHCONNECT_URL',
        /ECONNREFUSED/,
        async () => ({ ...(await onNode()), ETHCONNECT_URL: await nowhere() }),
      ],
      [
        'no node',
        'RPC_URL',
        /did not answer \(ECONNREFUSED/,
        async () => ({ RPC_URL: await nowhere(), RPC_CONFIRMATIONS: '0' }),
      ],
      ['a node that hangs', 'RPC_URL', /no answer within/, () => onNode(hanging)],
      [
        'a node that wants a token',
        'RPC_URL',
        /HTTP 401\): Unauthorized/,
        () => onNode(unauthorized),
      ],
      [
        'a node of another chain',
        'RPC_URL',
        /it is of another chain/,
        () => onNode(forked(Infinity)),
      ],
      [
        'a tag that the node lacks',
        'RPC_CONFIRMATIONS',
        /has no "safe" block/,
        async () => ({
          ...(await onNode(refusing(/getBlock/, (tag) => tag === 'safe'))),
          RPC_CONFIRMATIONS: 'safe',
        }),
      ],
      [
        'no contract',
        'CONTRACT_ADDRESS',
        /there is no ERC-1155 contract/,
        async () => ({ CONTRACT_ADDRESS: BOB }),
      ],
      [
        'an old certificate',
        'TLS_CERT',
        /expired on 2021-01-01/,
        async () => tlsSettings(await makeCertificates('old', expired), folder),
      ],
    ])('%s', async ([, setting, found, settings], { expect }) => {
      const env = await settings();
      const service = await Connector.create({ ...world.settings, ...env });
      afterTest(() => service.dispose());
      service.launch();
      const { code, stdout, report } = await check(env, '--json');
      const faults = report.findings.filter(({ cure }: Json) => cure);
      expect([code, faults]).toEqual([
        1,
        [{ setting, found: expect.stringMatching(found), cure: expect.any(String) }],
      ]);
      expect(await service.logged(FAULT)).toMatchObject(faults[0]);
      expect(stdout + service.output).not.toContain('s3cr3t');
    });
  },
);

test('RPC_URL is a fault on ethconnect', async () => {
  const { upstream } = await scripted({ upstream: { kind: 'ethconnect' } });
  const { code, stdout } = await check({ ...(await onNode()), ETHCONNECT_URL: upstream.url });
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/FAULT +RPC_URL .* Unset RPC_URL, or use evmconnect/),
  ]);
});

test('a core that is not there is a fault, and a setting that cannot be read ends the check', async () => {
  expect(await check({}, '--core', await nowhere())).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/FAULT +--core +no answer from core/),
  });
  expect(await check({ TLS_KEY: 'none.pem' })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('TLS_KEY (none.pem): it cannot be read'),
  });
});
