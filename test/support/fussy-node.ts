import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { id as hash } from 'ethers';
import { Api, listenOnLoopback, type Json } from './http.js';

interface Rule {
  matches: (request: Json) => boolean;
  message: string;
  times: number;
}

/** A call, or an estimate, of the function with this signature. */
export function calls(method: 'eth_call' | 'eth_estimateGas', signature: string, ending = '') {
  return (request: Json) => {
    const data = String(request.params?.[0]?.data);
    const isOfFunction = data.startsWith(hash(signature).slice(0, 10));
    return request.method === method && isOfFunction && data.endsWith(ending);
  };
}

/** Stands in front of anvil, and refuses chosen requests in the words of other nodes. */
export class FussyNode {
  requests = 0;
  private readonly rules = new Set<Rule>();
  private node?: Api;
  private readonly server = createServer((request, response) => {
    json(request)
      .then((body) => this.answer(body))
      .then(
        (body) => response.setHeader('content-type', 'application/json').end(JSON.stringify(body)),
        () => response.destroy(),
      );
  }).unref();

  /** @returns its own URL */
  async inFrontOf(nodeUrl: string) {
    this.node = new Api(nodeUrl);
    return `http://127.0.0.1:${await listenOnLoopback(this.server)}`;
  }

  /** @returns a function that ends the refusal */
  refuse(matches: Rule['matches'], message: string, times = Infinity) {
    const rule = { matches, message, times };
    this.rules.add(rule);
    return () => void this.rules.delete(rule);
  }

  private async answer(request: Json) {
    this.requests++;
    const rule = [...this.rules].find(({ matches, times }) => times > 0 && matches(request));
    if (!rule) return this.node?.ok('POST', '/', request);
    rule.times--;
    return { jsonrpc: '2.0', id: request.id, error: { code: -32000, message: rule.message } };
  }
}
