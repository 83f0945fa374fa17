// What multiparty mode needs beside the chain, as far as broadcasts use it.
import { createHash } from 'node:crypto';
import { createServer, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import { listenOnLoopback } from './http.js';

/** IPFS's upload and download, and a data exchange that knows its peers but carries nothing. */
export class OffChain {
  url = '';
  private readonly files = new Map<string, Buffer>();
  private readonly server = createServer(async (request, response) => {
    const body = await this.answer(request);
    response.writeHead(body ? 200 : 404, { 'content-type': 'application/json' });
    response.end(Buffer.isBuffer(body) ? body : JSON.stringify(body ?? {}));
  });
  private readonly sockets = new WebSocketServer({ server: this.server });

  async start() {
    this.sockets.on('connection', (socket) => socket.on('error', () => undefined));
    this.url = `http://127.0.0.1:${await listenOnLoopback(this.server)}`;
    return this;
  }

  stop() {
    for (const socket of this.sockets.clients) socket.terminate();
    this.server.close().closeAllConnections();
  }

  private async answer(request: IncomingMessage) {
    const { url = '', headers } = request;
    const bytes = await buffer(request).catch(() => undefined);
    if (url === '/api/v0/add' && bytes) {
      const upload = new Response(new Uint8Array(bytes), {
        headers: { 'content-type': String(headers['content-type']) },
      });
      const document = (await upload.formData()).get('document') as Blob;
      const file = Buffer.from(await document.arrayBuffer());
      const hash = createHash('sha256').update(file).digest('hex');
      this.files.set(`/ipfs/${hash}`, file);
      return { Hash: hash, Size: String(file.length) };
    }
    if (url === '/api/v1/id') return { id: 'peer' };
    return url.startsWith('/api/v1/peers/') ? {} : this.files.get(url);
  }
}
