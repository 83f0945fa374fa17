import { isList, textAt } from '../../validation/json.js';
import type { CorePool } from './core-api.js';
import { RequestFailed, type JsonClient } from './json-client.js';

/** The running token connector, which may be another one than ours. */
export class ConnectorApi {
  private listing?: Promise<unknown>;

  constructor(
    private readonly client: JsonClient,
    private readonly namespace: string,
  ) {}

  /** Why it cannot be reached, if it cannot. Any answer shows that it runs. */
  async absence(): Promise<string | undefined> {
    try {
      await this.client.get('/health/liveness');
    } catch (error) {
      if (error instanceof RequestFailed && error.status === undefined) return error.message;
    }
    return undefined;
  }

  /** @throws RequestFailed */
  async replay(of: CorePool, what: { fromBlock: number; withoutData?: string[] }): Promise<void> {
    const ref = { namespace: this.namespace, ...(await this.refOf(of)) };
    await this.client.send('POST', '/replaypool', { ...ref, ...what });
  }

  /** Core does not show a pool's `poolData`, and may have replaced the locator of its listeners. */
  private async refOf({
    id,
    pool,
  }: CorePool): Promise<{ poolLocator?: string; poolData?: string }> {
    this.listing ??= this.client
      .get('/pools', { namespace: this.namespace })
      .catch((error: unknown) => {
        if (!(error instanceof RequestFailed) || error.status !== 404) throw error;
        throw new RequestFailed(
          'the running connector has no replay: switch to fftokens-erc1155 first',
        );
      });
    const listed = await this.listing;
    const refs = (isList(listed) ? listed : []).map((one) => ({
      poolLocator: textAt(one, 'poolLocator'),
      poolData: textAt(one, 'poolData'),
    }));
    const ref =
      refs.find(({ poolData }) => poolData?.endsWith(`|${id}`)) ??
      refs.find(({ poolLocator }) => poolLocator === pool.locator);
    if (ref) return ref;
    throw new RequestFailed('the pool is not active in the connector: restart core to activate it');
  }
}
