import type { Call } from '../blockchain/call.js';
import type {
  RequestCorrelations,
  Correlation,
} from '../blockchain/transactions/request-correlations.js';
import type { TokenEvent } from '../erc1155/token-events.js';

/**
 * Gives core's transaction id, in place, to the events of our own calls to methods without a `data`
 * argument. Core needs it to answer `?confirm=true`.
 */
export async function correlateRequests(
  events: TokenEvent[],
  correlations: RequestCorrelations,
  call: Call,
): Promise<void> {
  const withoutData = events.filter(
    ({ event, data }) => event !== 'token-pool' && data.data === '',
  );
  const sought = withoutData.map((event) => ({
    transactionHash: hashOf(event),
    mayBeFrom: (correlation: Correlation) =>
      isAskedFor(event, correlation) && isSignedAs(event, correlation),
  }));
  await correlations.awaitHashes(sought, call);
  for (const event of withoutData) {
    const correlation = correlations.of(hashOf(event));
    if (correlation && isAskedFor(event, correlation)) event.data.data = correlation.data;
  }
}

function hashOf({ data }: TokenEvent): string {
  return data.blockchain.info.transactionHash;
}

/** A hook can cause other events in the transaction, and core drops one of another `txtype`. */
function isAskedFor({ event, data }: TokenEvent, correlation: Correlation): boolean {
  return (
    event === correlation.event &&
    (correlation.namespace ?? data.namespace) === data.namespace &&
    data.blockchain.info.address.toLowerCase() === correlation.contract
  );
}

function isSignedAs({ data }: TokenEvent, { signer }: Correlation): boolean {
  return signer === undefined || signer === data.signer;
}
