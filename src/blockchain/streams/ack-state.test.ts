import { expect, onTestFinished, test, vi } from 'vitest';
import { AckState } from './ack-state.js';

test("an idle topic's queue of answers does not fill up over many connections", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const connection = { send: vi.fn(), drop: vi.fn() };
  const halfOpen = { until: Infinity, queuesErrors: () => true, requestsByTopic: new Map() };
  for (let connections = 0; connections < 5; connections++) {
    const ackState = new AckState('idle', connection, halfOpen);
    vi.advanceTimersByTime(10_000);
    ackState.end();
  }
  expect(connection.send).toHaveBeenCalledTimes(3);

  const ackState = new AckState('idle', connection, halfOpen);
  ackState.receive({ bytes: Buffer.from('[]'), events: [], batchNumber: 1 })?.ack();
  connection.send.mockClear();
  vi.advanceTimersByTime(10_000);
  expect(connection.send).toHaveBeenCalledTimes(3);
});
