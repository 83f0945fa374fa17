import type { Call } from '../blockchain/call.js';
import type { RequestTies, Tie } from '../blockchain/transactions/request-ties.js';
import type { TokenEvent } from '../erc1155/token-events.js';

/**
 * Gives core's transaction id, in place, to the events of our own calls to methods without a `data`
 * argument. Core needs it to answer `?confirm=true`.
 */
export async function tieToRequests(
  events: TokenEvent[],
  ties: RequestTies,
  call: Call,
): Promise<void> {
  const untied = events.filter(({ event, data }) => event !== 'token-pool' && data.data === '');
  const sought = untied.map((event) => ({
    transactionHash: hashOf(event),
    mayBeFrom: (tie: Tie) => isAskedFor(event, tie) && isSignedAs(event, tie),
  }));
  await ties.awaitHashes(sought, call);
  for (const event of untied) {
    const tie = ties.of(hashOf(event));
    if (tie && isAskedFor(event, tie)) event.data.data = tie.data;
  }
}

function hashOf({ data }: TokenEvent): string {
  return data.blockchain.info.transactionHash;
}

/** A hook can cause other events in the transaction, and core drops one of another `txtype`. */
function isAskedFor({ event, data }: TokenEvent, tie: Tie): boolean {
  return (
    event === tie.event &&
    (tie.namespace ?? data.namespace) === data.namespace &&
    data.blockchain.info.address.toLowerCase() === tie.contract
  );
}

function isSignedAs({ data }: TokenEvent, { signer }: Tie): boolean {
  return signer === undefined || signer === data.signer;
}
