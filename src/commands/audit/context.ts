import type { ConnectorApi } from '../clients/connector-api.js';
import type { CoreApi } from '../clients/core-api.js';
import type { Extent } from '../ledgers/chain-ledgers.js';
import type { Reading } from '../chain/upstream.js';

/** What all the steps of one audit share. */
export interface AuditContext extends Reading {
  core: CoreApi;
  connector: ConnectorApi;
  namespace: string;
  /** As it was when the audit began. */
  extent: Extent;
}
