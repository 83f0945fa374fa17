import { BatchFrame } from '../../../socket/frames.schema.js';
import { messageOf } from '../../../validation/invalid-input.js';
import { poolName } from '../wording.js';
import { activate, subscribe, type Subscriber } from './connector.js';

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

  const subscriber: Subscriber = {
    onFrame(frame, reply): void {
      if (frame.event === 'protocol_error') onFault(frame.error);
      if (frame.event !== 'batch') return;
      void activateNewPools(frame).then(() => reply({ type: 'ack', id: frame.id }));
    },
    onLost(): void {
      onFault('The socket closed, so the page has stopped playing core.');
      game.abort();
    },
  };
  subscribe({ namespace, ephemeral: false }, subscriber, game.signal);
}
