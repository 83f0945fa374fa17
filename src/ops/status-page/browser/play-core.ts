import type { BatchFrame } from '../../../socket/frames.dto.js';
import type { PoolActivation, Sandbox } from '../status.js';
import { activate, subscribe } from './connector.js';
import { poolName, reasonOf } from './wording.js';

/**
 * Does the least that core does: it activates new pools, and acks. It never connects a second time,
 * because what answers next at this address may be no sandbox, and its batches a real core's.
 * @param game ends it, and is aborted when the socket is lost
 */
export function playCore(
  namespace: string,
  { examplePool }: Sandbox,
  game: AbortController,
  onFault: (reason: string) => void,
): void {
  const tryToActivate = (pool: PoolActivation): Promise<void> =>
    activate(pool).catch((error: unknown) =>
      onFault(`${poolName(pool.poolLocator)} could not be activated: ${reasonOf(error)}`),
    );

  // A pool's creation comes again once it is active. To activate it again changes nothing.
  const activateNewPools = async ({ data: { events } }: BatchFrame): Promise<void> => {
    for (const { event, data } of events) {
      const { poolLocator, poolData = namespace } = data;
      if (event === 'token-pool') await tryToActivate({ namespace, poolLocator, poolData });
    }
  };

  subscribe(
    { namespace, ephemeral: false },
    {
      onFrame(frame, reply): void {
        if (frame.event === 'batch') {
          void activateNewPools(frame).then(() => reply({ type: 'ack', id: frame.id }));
        } else if (frame.event === 'started' && namespace === examplePool.namespace) {
          void tryToActivate(examplePool);
        } else if (frame.event === 'protocol_error') {
          onFault(frame.error);
        }
      },
      onLost(): void {
        onFault('The socket closed, so the page has stopped playing core.');
        game.abort();
      },
    },
    game.signal,
  );
}
