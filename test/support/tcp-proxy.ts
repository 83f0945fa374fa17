import { connect, createServer, type Socket } from 'node:net';
import { freePort, listenOnLoopback } from './http.js';

/** Stands between two programs on loopback, to break their connections or to spread them. */
export class TcpProxy {
  port = 0;
  /** @param onAnswer takes what to call before the answer passes */
  onRequest?: (text: string, onAnswer: (hook: () => void) => void) => void;
  private readonly pairs = new Set<[Socket, Socket]>();
  private readonly frozen: Socket[] = [];
  private readonly server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: this.nextTarget(), noDelay: true });
    const pair: [Socket, Socket] = [near, far];
    const end = () => this.pairs.delete(pair) && pair.forEach((socket) => socket.destroy());
    for (const socket of pair) socket.on('error', end).on('close', end);
    this.pairs.add(pair);
    // Before the pipes, so that a hook which cuts the connection keeps its bytes from passing.
    near.on('data', (bytes) =>
      this.onRequest?.(String(bytes), (hook) => far.prependOnceListener('data', hook)),
    );
    near.pipe(far).pipe(near);
  });

  private connections = 0;

  /** @param targets those that are up; it takes them in turn */
  private constructor(public targets: () => string[]) {}

  static async to(url: string) {
    const proxy = new TcpProxy(() => [url]);
    proxy.port = await listenOnLoopback(proxy.server, await freePort());
    return proxy;
  }

  get url() {
    return `http://127.0.0.1:${this.port}`;
  }

  cut() {
    for (const pair of this.pairs) pair.forEach((socket) => socket.destroy());
  }

  /** Makes the open connections half-open: nothing passes, and neither end learns of a close. */
  freeze() {
    for (const socket of [...this.pairs].flat()) {
      socket.unpipe().resume().allowHalfOpen = true;
      this.frozen.push(socket);
    }
    this.pairs.clear();
  }

  /** Cuts every connection and refuses new ones. */
  close() {
    this.server.close();
    this.cut();
    for (const socket of this.frozen.splice(0)) socket.destroy();
  }

  async reopen() {
    await listenOnLoopback(this.server, this.port);
  }

  private nextTarget() {
    const urls = this.targets();
    return Number(new URL(String(urls[this.connections++ % urls.length])).port);
  }
}
