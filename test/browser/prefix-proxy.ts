import { createServer, request, type IncomingMessage } from 'node:http';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { listenOnLoopback } from '../support/http.js';

/** Serves `target` under `prefix` and nowhere else, as an ingress does. For the current test. */
export async function prefixProxy(target: string, prefix: string) {
  const to = { host: '127.0.0.1', port: Number(new URL(target).port) };
  const pathOf = ({ url = '' }: IncomingMessage) =>
    url.startsWith(prefix) ? url.slice(prefix.length) || '/' : '/outside-the-prefix';

  const server = createServer((incoming, response) => {
    const { method, headers } = incoming;
    const outgoing = request({ ...to, method, headers, path: pathOf(incoming) }, (answer) =>
      answer.pipe(response.writeHead(Number(answer.statusCode), answer.headers)),
    );
    incoming.pipe(outgoing).on('error', () => response.destroy());
  });
  server.on('upgrade', (incoming, near) => {
    const far = connect(to);
    const headers = Object.entries(incoming.headers).map(([name, value]) => `${name}: ${value}`);
    far.write([`GET ${pathOf(incoming)} HTTP/1.1`, ...headers, '\r\n'].join('\r\n'));
    near.pipe(far).pipe(near);
    for (const end of [near, far]) end.on('error', () => [near.destroy(), far.destroy()]);
  });
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${await listenOnLoopback(server)}${prefix}`;
}
