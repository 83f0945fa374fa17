import type { Call } from '../../blockchain/call.js';
import type { ConnectorApi } from '../clients/connector-api.js';
import type { CoreApi } from '../clients/core-api.js';
import type { Extent } from '../ledgers/chain-ledgers.js';
import type { Reading, Upstream } from '../chain/upstream.js';

/** What all the steps of one audit share. */
export interface AuditContext extends Reading {
  upstream: Upstream;
  core: CoreApi;
  connector: ConnectorApi;
  namespace: string;
  /** As it was when the audit began. */
  extent: Extent;
  call: Call;
}
