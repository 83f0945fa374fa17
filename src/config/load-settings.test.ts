import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { makeCertificates, tlsSettings } from '../../test/support/certificates.js';
import { scratchFile, scratchFolder } from '../../test/support/scratch.js';
import { propertyNames } from '../validation/dto.js';
import type { InvalidInput } from '../validation/invalid-input.js';
import { loadSettings, withDotenv } from './load-settings.js';
import { Variables } from './variables.js';

function faultsOf(load: () => unknown) {
  try {
    load();
    return [];
  } catch (error) {
    return (error as InvalidInput).faults;
  }
}

const fromFile = (content: string | Buffer) =>
  loadSettings(withDotenv({}, scratchFile('.env', content)));
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test('the defaults are those that existing deployments rely on, and an empty value is none', () => {
  expect(loadSettings({ PORT: '', CONTRACT_ADDRESS: '', AUTO_INIT: 'true' })).toMatchObject({
    port: 3000,
    topic: 'token',
    contractAddress: undefined,
    instancePath: '/contracts/erc1155',
    upstream: {
      url: 'http://127.0.0.1:5102',
      retry: { initialMs: 100, factor: 2, limitMs: 10_000, maxRetries: 15, condition: /.*ECONN.*/ },
    },
  });
});

test('.env.example names every variable, and its values are the defaults', () => {
  const example = readFileSync(new URL('../../.env.example', import.meta.url), 'utf8');
  const lines = example.match(/(?<=^# )[A-Z_]+=.*/gm) ?? [];
  expect(lines.map((line) => line.split('=')[0]).sort()).toEqual(propertyNames(Variables).sort());
  const unset = /^EVENT_BATCH/;
  expect(fromFile(lines.filter((line) => !unset.test(line)).join('\n'))).toEqual(loadSettings({}));
});

test('credentials in the URL become a header, and leave the URL safe to log', () => {
  expect(
    loadSettings({ ETHCONNECT_URL: 'https://me:p%40ss@node:8443/base/' }).upstream,
  ).toMatchObject({
    url: 'https://node:8443/base',
    authorization: `Basic ${btoa('me:p@ss')}`,
  });
  expect(faultsOf(() => loadSettings({ ETHCONNECT_URL: 'me:secret@node' }))).toEqual([
    'ETHCONNECT_URL must be an http:// or https:// URL with no query',
  ]);
});

describe('RPC_URL', () => {
  const RPC_URL = 'https://me:secret@node/v3/secret?key=secret';

  test.for([0, 20, 'safe', 'finalized'])('takes %s as its confirmations', (confirmations) => {
    const { rpc } = loadSettings({ RPC_URL, RPC_CONFIRMATIONS: String(confirmations) });
    expect(rpc).toEqual({
      nodes: [
        {
          name: 'node',
          url: new URL(RPC_URL),
          headers: { authorization: `Basic ${btoa('me:secret')}` },
        },
      ],
      confirmations,
    });
  });

  test.for<[string, string[]]>([
    ['http://a:8545,https://b/key', ['a:8545', 'b']],
    [' http://a , HTTP://b ,', ['a', 'b']],
    ['http://me:x,y@a/?keys=1,2', ['a']],
    ['https://a/one,https://a/two', ['a (1)', 'a (2)']],
  ])('%s names its nodes by their hosts', ([RPC_URL, names]) => {
    const { rpc } = loadSettings({ RPC_URL, RPC_CONFIRMATIONS: '0' });
    expect(rpc?.nodes.map(({ name }) => name)).toEqual(names);
  });

  test.for([
    'http://a:1,b:2',
    'http://a/key, b',
    'http://a,ws://b',
    'http://a/key,wss://b',
    'http://a/key http://b',
    'http://a/key;http://b',
    ',',
  ])('%s is refused', (RPC_URL) => {
    expect(faultsOf(() => loadSettings({ RPC_URL, RPC_CONFIRMATIONS: '0' }))).toEqual([
      'RPC_URL must be an http:// or https:// URL, or several with commas between',
    ]);
  });

  test('each node has its own headers, and none gets those of another', () => {
    const load = (RPC_HEADERS: string, RPC_URL = 'http://a,http://b') =>
      loadSettings({ RPC_URL, RPC_CONFIRMATIONS: '0', RPC_HEADERS });
    const token = '{"Authorization":"Bearer secret"}';
    expect(load(`[{},${token}]`).rpc?.nodes.map(({ headers }) => headers)).toEqual([
      {},
      JSON.parse(token),
    ]);
    expect(load(token, 'http://a').rpc?.nodes[0]?.headers).toEqual(JSON.parse(token));
    expect(faultsOf(() => load(token))).toEqual([
      'RPC_HEADERS must have an object for each URL in RPC_URL, 2 and not 1',
    ]);
    for (const bad of [
      'Authorization: Bearer secret',
      '[{"A":"secret\\n"},{}]',
      '[{"Host":"secret"},{}]',
    ]) {
      expect(faultsOf(() => load(bad))).toEqual([
        'RPC_HEADERS must be a JSON list with an object for each node, such as [{"Authorization":"Bearer abc"},{}]',
      ]);
    }
  });

  test('makes no difference to how often blocks are read again', () => {
    for (const env of [{}, { RPC_URL, RPC_CONFIRMATIONS: '0' }])
      expect(loadSettings(env).recheckMs).toBe(300_000);
  });

  test('and RPC_CONFIRMATIONS need each other, and no fault quotes the URL', () => {
    const faults = (env: Record<string, string>) => faultsOf(() => loadSettings(env));
    expect(faults({ RPC_URL })).toEqual(['RPC_CONFIRMATIONS is required with RPC_URL']);
    expect(faults({ RPC_CONFIRMATIONS: '0' })).toEqual([
      'RPC_URL is required with RPC_CONFIRMATIONS',
    ]);
    expect(faults({ RPC_URL: 'wss://node/secret', RPC_CONFIRMATIONS: 'latest' })).toEqual([
      'RPC_URL must be an http:// or https:// URL, or several with commas between',
      'RPC_CONFIRMATIONS must be a whole number, safe or finalized, not "latest"',
    ]);
  });
});

describe('a .env file', () => {
  const CLEAN = 'PORT=3001\nETHCONNECT_TOPIC=tökens\n';

  test.for(
    Object.entries({
      'a byte-order mark': `\uFEFF${CLEAN}`,
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      'quotes and spaces': `PORT = "3001"\n  ETHCONNECT_TOPIC ='tökens' `,
      'export and comments': '# PORT 1\nexport PORT=3001 # why\n\nexport ETHCONNECT_TOPIC=tökens',
      "empty values and others' lines": `${CLEAN}CONTRACT_ADDRESS=\nTLS_CA=""\nsome other tool's line`,
      'our names inside values': `${CLEAN}DB=host:port\nPORTAL=1\nRPC_HEADERS= # none`,
      'a # in quotes, and in comments': `${CLEAN}API_USERNAME=a\nAPI_PASSWORD="a#b" #c\nETHCONNECT_PASSWORD=a #=#`,
      'a tab after export': `PORT=1\n${CLEAN.replace('PORT', 'export\tPORT')}`,
      'a variable that is set twice': `PORT=1\n${CLEAN}`,
      'UTF-16 from PowerShell': utf16(`\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`),
      'big-endian UTF-16': utf16(`\uFEFF${CLEAN}`).swap16(),
      'a comment in a code page': Buffer.concat([
        Buffer.from('# é\n', 'latin1'),
        Buffer.from(CLEAN),
      ]),
    }),
  )('with %s is read as a clean one', ([, content]) => {
    expect(fromFile(content)).toMatchObject({ port: 3001, topic: 'tökens', tls: undefined });
  });

  test.for([
    ['PORT 3001', 'write PORT as PORT=value'],
    ['\nset PORT=3001', 'write PORT as PORT=value'],
    ['$env:port = 3001', 'write PORT as PORT=value'],
    ['API_USERNAME=\nset API_USERNAME=admin', 'write API_USERNAME as API_USERNAME=value'],
    ['export\tAPI_PASSWORD=abc#def', 'API_PASSWORD would end at its #; put it in quotes'],
    ['API_PASSWORD="abc\nX=1 # 5"', 'API_PASSWORD has a quote that is not closed'],
    ['PORT=300\nPORT 3001', 'write PORT as PORT=value'],
    ['API_PASSWORD=#abc', 'API_PASSWORD would end at its #; put it in quotes'],
    ['API_PASSWORD=abc#def', 'API_PASSWORD would end at its #; put it in quotes'],
    ['API_PASSWORD="open', 'API_PASSWORD has a quote that is not closed'],
    ['ETHCONNECT_TOPIC=“token”', 'ETHCONNECT_TOPIC is in typographic quotes; use straight ones'],
    [Buffer.from(CLEAN, 'latin1'), 'ETHCONNECT_TOPIC is not UTF-8; save the file as UTF-8'],
    [utf16(CLEAN), 'it is not text, or is UTF-16 without a byte-order mark; save it as UTF-8'],
  ] as const)('that would be misread stops the start: %s', ([content, fault]) => {
    expect(faultsOf(() => fromFile(content))).toEqual([expect.stringContaining(`.env: ${fault}`)]);
  });
});

test('TLS needs all three files, each readable and of its kind', async () => {
  const [ours, theirs] = await Promise.all([makeCertificates('ours'), makeCertificates('theirs')]);
  const files = tlsSettings(ours, scratchFolder());
  const faults = (change: object) => faultsOf(() => loadSettings({ ...files, ...change }));
  expect(faults({})).toEqual([]);
  expect(faults({ TLS_CA: '', TLS_KEY: undefined })).toEqual([
    'TLS_CA is required with TLS_CERT',
    'TLS_KEY is required with TLS_CERT',
  ]);
  expect(faults({ TLS_CA: 'absent.pem', TLS_KEY: files.TLS_CERT })).toEqual([
    expect.stringMatching(/^TLS_CA \(absent.pem\): it cannot be read \(ENOENT/),
    expect.stringMatching(/^TLS_KEY .*: it is not an unencrypted PEM private key$/),
  ]);
  expect(faults({ TLS_KEY: scratchFile('key', theirs.key) })).toEqual([
    'TLS_KEY is not the key of TLS_CERT',
  ]);
});

test('METHODS_FILE is read as people save it, and its faults are listed with the others', () => {
  const row = { operation: 'burn', signature: 'destroy(uint256,uint256)', args: ['id', 'amount'] };
  const METHODS_FILE = scratchFile('methods.json', utf16(`\uFEFF${JSON.stringify([row])}`));
  expect(loadSettings({ METHODS_FILE }).methods.for('burn')).toContainEqual(
    expect.objectContaining(row),
  );

  const faulty = scratchFile('methods.json', JSON.stringify([row, row, 5]));
  expect(faultsOf(() => loadSettings({ METHODS_FILE: faulty, RETRY_CONDITION: '(' }))).toEqual([
    'RETRY_CONDITION must be a regular expression, not "("',
    `METHODS_FILE (${faulty}): row 2 (destroy(uint256,uint256)): the table has this signature already`,
    `METHODS_FILE (${faulty}): row 3 (no signature): it must be an object, not 5`,
  ]);
});

test("a HOST in .env wins over the image's, and over no other", () => {
  const file = scratchFile('.env', 'HOST=127.0.0.1');
  const hosts = ['::', '10.0.0.1'].map((HOST) => loadSettings(withDotenv({ HOST }, file)).host);
  expect(hosts).toEqual(['127.0.0.1', '10.0.0.1']);
});
