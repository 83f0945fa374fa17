import { createServer, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { id as hash } from 'ethers';
import { Api, listenOnLoopback, type Json } from './http.js';

/** Gives the JSON-RPC answer to one call. `usual` asks the node, with that call unless given another. */
export type Fault = (request: Json, usual: (request?: Json) => Promise<Json>) => Json;

/** Thrown by a fault to answer the whole HTTP request. Any other error drops the connection. */
export class HttpRefusal extends Error {
  constructor(
    readonly status: number,
    readonly headers: Record<string, string> = {},
    text = '',
  ) {
    super(text);
  }
}

/** Thrown by a fault for an answer that begins, and never ends. */
export class Trickle extends Error {}

/** A call, or an estimate, of the function with this signature. */
export function calls(method: 'eth_call' | 'eth_estimateGas', signature: string, ending = '') {
  return (request: Json) => {
    const data = String(request.params?.[0]?.data);
    const isOfFunction = data.startsWith(hash(signature).slice(0, 10));
    return request.method === method && isOfFunction && data.endsWith(ending);
  };
}

export const resultOf = ({ id }: Json, result: unknown) => ({ jsonrpc: '2.0', id, result });
export const refusalOf = ({ id }: Json, message: string, code = -32000) => ({
  jsonrpc: '2.0',
  id,
  error: { code, message },
});

/** Stands in front of anvil, and answers as other nodes do. */
export class FussyNode {
  /** Calls, each of a batch counted. */
  requests = 0;
  /** Those of them that are `eth_getLogs`. */
  queries = 0;
  url = '';
  /** Added to each HTTP request. */
  delayMs = 0;
  /** The most calls that a batch may have. */
  batchLimit = Infinity;
  /** Of the last request. */
  headers: IncomingMessage['headers'] = {};
  private faults: Fault[] = [];
  private node?: Api;
  private readonly server = createServer((request, response) => {
    this.answerAll(request).then(
      (body) => response.setHeader('content-type', 'application/json').end(JSON.stringify(body)),
      (error) => {
        if (error instanceof HttpRefusal)
          response.writeHead(error.status, error.headers).end(error.message);
        else if (error instanceof Trickle) {
          const drip = setInterval(() => response.write(' '), 500).unref();
          response.on('close', () => clearInterval(drip));
        } else response.destroy();
      },
    );
  }).unref();

  /** @returns its own URL */
  async inFrontOf(nodeUrl: string) {
    this.node = new Api(nodeUrl);
    return (this.url ||= `http://127.0.0.1:${await listenOnLoopback(this.server)}`);
  }

  /** The newest fault sees a call first. @returns a function that ends the fault */
  add(fault: Fault) {
    this.faults = [fault, ...this.faults];
    return () => void (this.faults = this.faults.filter((other) => other !== fault));
  }

  /** @returns a function that ends the refusal */
  refuse(matches: (request: Json) => boolean, message: string, times = Infinity) {
    return this.add((request, usual) =>
      times > 0 && matches(request) && times-- ? refusalOf(request, message) : usual(),
    );
  }

  private async answerAll(incoming: IncomingMessage) {
    const body: Json = await json(incoming);
    this.headers = incoming.headers;
    this.requests += [body].flat().length;
    this.queries += [body].flat().filter(({ method }) => method === 'eth_getLogs').length;
    if (this.delayMs > 0) await sleep(this.delayMs);
    if (!Array.isArray(body)) return this.answer(body, this.faults);
    if (body.length > this.batchLimit) return refusalOf({ id: null }, 'batch too large', -32600);
    // A node may answer a batch in any order.
    return (await Promise.all(body.map((one) => this.answer(one, this.faults)))).reverse();
  }

  private async answer(request: Json, [fault, ...rest]: Fault[]): Promise<Json> {
    if (!fault) return this.node?.ok('POST', '/', request);
    return fault(request, (other = request) => this.answer(other, rest));
  }
}
