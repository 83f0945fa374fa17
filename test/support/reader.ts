import type { Env } from './program.js';

export type Reader = 'node' | 'streams';

const { READER: chosen = 'streams' } = process.env;
if (chosen !== 'node' && chosen !== 'streams') throw new Error('READER must be node or streams.');

/** How the connectors of this run read the chain, unless a test says otherwise. */
export const READER: Reader = chosen;

/** A run with the node's reader leaves out the tests to which the reader makes no difference. */
export const IS_NODE_RUN = READER === 'node';

/** Other connectors, and the writers of earlier formats, ignore these settings. */
export function readerSettings(reader: Reader, nodeUrl: string, confirmations = 0): Env {
  return reader === 'node'
    ? { RPC_URL: nodeUrl, RPC_CONFIRMATIONS: String(confirmations) }
    : { RPC_URL: undefined, RPC_CONFIRMATIONS: undefined };
}
