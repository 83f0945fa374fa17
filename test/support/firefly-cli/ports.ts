import { once } from 'node:events';
import { createServer } from 'node:net';
import { freePort, listenOnLoopback } from '../http.js';

const SERVICE_PORTS = 10;

async function isFree(port: number) {
  const server = createServer();
  try {
    await listenOnLoopback(server, port);
  } catch {
    return false;
  }
  await once(server.close(), 'close');
  return true;
}

/**
 * For a stack of one member. firefly-cli counts most ports up from the services' base, but those of
 * the data exchange and IPFS from twice the base plus 5. It does not start if any of them is taken.
 */
export async function freeStackPorts() {
  for (;;) {
    const exchange = await freePort();
    const services = (exchange - 5) / 2;
    const others = Array.from({ length: SERVICE_PORTS }, (_, offset) => services + offset);
    if (!Number.isInteger(services)) continue;
    const areFree = await Promise.all([...others, exchange + 1, exchange + 2].map(isFree));
    if (areFree.every(Boolean)) {
      return { services, core: await freePort(), privateTransactions: await freePort() };
    }
  }
}
