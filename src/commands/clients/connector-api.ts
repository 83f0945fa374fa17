import { SharedRequest } from '../../plumbing/shared-request.js';
import { messageOf } from '../../validation/invalid-input.js';
import { listAt, textAt, textsIn, valueAt } from '../../validation/json.js';
import type { CorePool } from './core-api.js';
import { JsonClient, RequestFailed, type Endpoint } from './json-client.js';

/** How far the connector has come in delivering a pool's events. */
export interface PoolProgress {
  /** If it reads from the node: the block up to which core has acked the new events. */
  nodeCursor?: number;
  hasHistories: boolean;
  stallCause?: string;
  /** Absent unless core is connected to the replica that answered. */
  unackedMs?: number;
}

/** The running token connector, which may be another one than ours. */
export class ConnectorApi {
  private readonly listing = new SharedRequest<unknown[]>();

  private readonly client: JsonClient;

  constructor(
    endpoint: Endpoint,
    private readonly namespace: string,
    signal: AbortSignal,
  ) {
    this.client = new JsonClient('the token connector', endpoint, signal);
  }

  /** @returns for each active pool, how far it has come or why the connector does not say */
  async progress(): Promise<(of: CorePool) => PoolProgress | { silence: string } | undefined> {
    try {
      const listed = await this.listing.next(() => this.list());
      return (of) => progressOf(find(listed, of));
    } catch (error) {
      return () => ({ silence: messageOf(error) });
    }
  }

  /** @throws RequestFailed */
  async replay(of: CorePool, fromBlock: number): Promise<void> {
    const status = find(await this.listing.next(() => this.list()), of);
    const cure = 'restart core to activate it';
    if (!status) throw new RequestFailed(`the pool is not active in the connector: ${cure}`);
    const { poolLocator, poolData } = textsIn(status);
    const ref = { namespace: this.namespace, poolLocator, poolData };
    await this.client.send('POST', '/replaypool', { ...ref, fromBlock });
  }

  private async list(): Promise<unknown[]> {
    try {
      return listAt(await this.client.get('/pools', { namespace: this.namespace }));
    } catch (error) {
      if (!(error instanceof RequestFailed) || error.status !== 404) throw error;
      throw new RequestFailed(
        'the running connector neither reports its progress nor replays: switch to fftokens-erc1155 first',
      );
    }
  }
}

/** Core does not show a pool's `poolData`, and may have replaced the locator of its listeners. */
function find(listed: unknown[], { id, pool }: CorePool): unknown {
  return (
    listed.find((one) => textAt(one, 'poolData')?.endsWith(`|${id}`)) ??
    listed.find((one) => textAt(one, 'poolLocator') === pool.locator)
  );
}

function progressOf(status: unknown): PoolProgress | undefined {
  if (!status) return undefined;
  const { reader, block, stallCause } = textsIn(status);
  const unackedMs = valueAt(status, 'unackedMs');
  return {
    nodeCursor: reader === 'node' ? Number(block) : undefined,
    hasHistories: listAt(status, 'histories').length > 0,
    stallCause,
    unackedMs: typeof unackedMs === 'number' ? unackedMs : undefined,
  };
}
