import { pino } from 'pino';
import { backgroundCall } from '../../src/blockchain/call.js';
import { Dialects } from '../../src/blockchain/dialects.js';
import { Queries } from '../../src/blockchain/reads/queries.js';
import { UpstreamHttp } from '../../src/blockchain/transport/upstream-http.js';
import { loadSettings } from '../../src/config/load-settings.js';
import { POOL_LABELS } from '../../src/erc1155/contract-abi.js';
import type { Address } from '../../src/erc1155/values.js';
import { BatchParser } from '../../src/events/batch-parser.js';
import type { Page, Query } from '../../src/events/chain-reader.js';
import { NodeReader } from '../../src/events/readers/node-reader.js';
import { KnownChain } from '../../src/node/known-chain.js';
import { Nodes } from '../../src/node/nodes.js';
import { Metrics } from '../../src/telemetry/metrics.js';
import type { Environment } from '../../src/validation/faults.js';
import type { Json } from './http.js';

/** A NodeReader by itself, and what it logs. */
export function nodeReader(env: Environment) {
  const settings = loadSettings({ RPC_CONFIRMATIONS: '0', ...env });
  const [metrics, ended] = [new Metrics(), new AbortController()];
  const lines: Json[] = [];
  const log = pino({}, { write: (line) => void lines.push(JSON.parse(line)) });
  const http = new UpstreamHttp(settings, metrics);
  const dialects = new Dialects(http);
  const chain = new KnownChain(dialects, new Queries(http, dialects), metrics, log);
  const nodes = new Nodes(settings, chain, metrics, log);
  const reader = new NodeReader(nodes, chain, settings, new BatchParser(metrics));

  const read = (contract: string, query: Partial<Query> = {}) =>
    reader.read(
      { contract: contract.toLowerCase() as Address, labels: POOL_LABELS, from: 0, ...query },
      backgroundCall(log, ended.signal),
    );
  async function history(contract: string, query: Partial<Query> = {}) {
    const pages: Page[] = [];
    const to = query.to ?? (await reader.lastBlock());
    for await (const page of read(contract, { to, ...query })) pages.push(page);
    return pages.flatMap(({ logs }) => logs);
  }
  return { reader, nodes, metrics, lines, read, history, stop: () => ended.abort() };
}
