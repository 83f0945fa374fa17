import { expect, onTestFinished, test, vi } from 'vitest';
import { Conversation } from './conversation.js';

test("an idle topic's queue of answers does not fill up over many connections", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const connection = { send: vi.fn(), drop: vi.fn() };
  const ghost = { until: Infinity, queuesErrors: () => true, nudgesByTopic: new Map() };
  for (let connections = 0; connections < 5; connections++) {
    const conversation = new Conversation('idle', connection, ghost);
    vi.advanceTimersByTime(10_000);
    conversation.end();
  }
  expect(connection.send).toHaveBeenCalledTimes(3);

  const conversation = new Conversation('idle', connection, ghost);
  conversation.receive({ bytes: Buffer.from('[]'), events: [], batchNumber: 1 })?.ack();
  connection.send.mockClear();
  vi.advanceTimersByTime(10_000);
  expect(connection.send).toHaveBeenCalledTimes(3);
});
