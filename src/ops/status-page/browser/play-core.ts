import { messageOf } from '../../../validation/invalid-input.js';
import type { BatchFrame } from '../../../socket/frames.dto.js';
import { activate, subscribe } from './connector.js';
import { poolName } from '../wording.js';

/**
 * Does the least that core does: it activates new pools, and acks. It never connects a second time,
 * because what answers next at this address may be no sandbox, and its batches a real core's.
 * @param game ends it, and is aborted when the socket is lost
 */
export function playCore(
  namespace: string,
  game: AbortController,
  onFault: (reason: string) => void,
): void {
  // A pool's creation comes again once it is active. To activate it again changes nothing.
  const activateNewPools = async ({ data: { events } }: BatchFrame): Promise<void> => {
    for (const { event, data } of events) {
      const { poolLocator, poolData = namespace } = data;
      if (event !== 'token-pool') continue;
      await activate({ namespace, poolLocator, poolData }).catch((error: unknown) =>
        onFault(`${poolName(poolLocator)} could not be activated: ${messageOf(error)}`),
      );
    }
  };

  subscribe(
    { namespace, ephemeral: false },
    {
      onFrame(frame, reply): void {
        if (frame.event === 'batch') {
          void activateNewPools(frame).then(() => reply({ type: 'ack', id: frame.id }));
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
