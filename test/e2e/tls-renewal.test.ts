import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, type TLSSocket } from 'node:tls';
import { Agent } from 'undici';
import { expect, test } from 'vitest';
import { makeCertificates, tlsSettings, type Certificates } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { MINT, scripted } from './scripted.js';

const DAY_MS = 86_400_000;
const RENEWED = 'new connections use the renewed TLS files';
const EXPIRY = 'ff_tls_certificate_expiry_timestamp_seconds{file="TLS_CERT"}';

const [old, renewed] = await Promise.all([makeCertificates('old'), makeCertificates('renewed')]);

/** `peers` is what its clients and its blockchain connector have. */
async function overTls(own: Certificates, peers: Certificates) {
  const folder = scratchFolder();
  const env = tlsSettings(own, folder);
  const client = { ...peers, rejectUnauthorized: false };
  const setup = await scripted({
    upstream: { tls: peers },
    env,
    client: { dispatcher: new Agent({ connect: client }) },
  });
  const port = Number(setup.connector.env.PORT);

  async function servedName() {
    const socket = connect({ ...client, host: '127.0.0.1', port });
    await once(socket, 'secureConnect');
    const name = socket.getPeerCertificate().subject.CN;
    socket.end();
    return name;
  }
  return { ...setup, folder, env, port, servedName };
}

test('replaced files are used for new connections, in and out, and old ones stay open', async () => {
  const ca = `${old.ca}\n${renewed.ca}`;
  const { upstream, connector, folder, servedName } = await overTls(old, { ...old, ca });
  const core = await connector.join('ns', {}, old);
  tlsSettings({ ...renewed, ca }, folder);
  await connector.logged(RENEWED);

  expect(await servedName()).toBe('renewed');
  await connector.connect(renewed);
  await core.roundTrip();
  upstream.cutSockets();
  await until('a socket with the new certificate', () =>
    upstream.upgrades.some(
      ({ socket }) => (socket as TLSSocket).getPeerCertificate()?.subject?.CN === 'renewed',
    ),
  );
});

test('SIGHUP takes up whole files, and half-written ones change nothing', async () => {
  // The blockchain connector has moved to the new authority already.
  const ca = `${old.ca}\n${renewed.ca}`;
  const { upstream, connector, api, env, folder, servedName } = await overTls(
    { ...old, ca },
    { ...renewed, ca: renewed.ca },
  );
  expect((await api.get('/health/readiness')).status).toBe(503);

  for (const [file, text, reason] of [
    [env.TLS_CERT, renewed.cert.slice(0, 500), /^TLS_CERT .* not a PEM certificate$/],
    [env.TLS_CERT, renewed.cert, /^TLS_KEY is not the key of TLS_CERT$/],
    [env.TLS_KEY, '', /^TLS_KEY .* not an unencrypted PEM private key$/],
    [env.TLS_CA, ca.slice(0, -100), /^TLS_CA .* cut short/],
  ] as const) {
    writeFileSync(file, text);
    connector.signal('SIGHUP');
    await connector.logged('the TLS files on disk cannot be used', (line) =>
      reason.test(line.reason),
    );
    expect(await servedName()).toBe('old');
  }

  // Only the signal has this said, and never the poll.
  await connector.logged('the TLS files in use stay as they are');

  tlsSettings(renewed, folder);
  connector.signal('SIGHUP');
  await connector.logged(RENEWED);
  expect(await servedName()).toBe('renewed');
  await api.ok('POST', '/mint', MINT);
  expect(upstream.sends).toHaveLength(1);
  await expect(connector.connect({ ...old, ca })).rejects.toThrow();
});

test('SIGHUP without TLS does not end the process', async () => {
  const { connector, api } = await scripted();
  connector.signal('SIGHUP');
  await connector.logged('there are no TLS files to read again');
  await api.ok('POST', '/mint', MINT);
});

test('expiry is warned of and measured, and no client is blamed for it', async () => {
  const now = Math.floor(Date.now() / 1000) * 1000;
  const ending = (days: number) =>
    makeCertificates('ending', {
      notBeforeDate: new Date(now - 90 * DAY_MS),
      notAfterDate: new Date(now + days * DAY_MS),
    });
  const [soon, expired] = await Promise.all([ending(3), ending(-1)]);
  const { connector, folder, port } = await overTls({ ...soon, ca: old.ca }, old);
  expect(await connector.logged('a certificate expires soon')).toMatchObject({ file: 'TLS_CERT' });
  expect(await connector.metric(EXPIRY)).toBe((now + 3 * DAY_MS) / 1000);

  tlsSettings(expired, folder);
  connector.signal('SIGHUP');
  expect(await connector.logged('a certificate has expired')).toMatchObject({
    level: 'error',
    expiry: new Date(now - DAY_MS).toISOString(),
  });
  connect({ ...expired, host: '127.0.0.1', port, rejectUnauthorized: false })
    .on('error', () => undefined)
    .resume();
  await connector.logged('TLS failed, and our own certificate has expired');
  expect(connector.output).not.toContain('TLS client refused');
});
