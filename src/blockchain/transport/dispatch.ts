import type { Dispatcher } from 'undici';
import { parseJson, textAt } from '../../validation/json.js';
import { NoAnswer } from '../errors.js';
import type { Answer } from './answer.js';

/**
 * One exchange, on undici's lowest level. Unlike axios, which our other clients use, that tells
 * whether a failed request had begun to leave, and so whether a transaction may have been sent.
 * @throws NoAnswer
 */
export function dispatch(
  dispatcher: Dispatcher,
  request: Dispatcher.DispatchOptions,
  timeoutMs: number,
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let status = 0;
    let started: Dispatcher.DispatchController | undefined;
    let expired: NoAnswer | undefined;

    const timer = setTimeout(() => {
      expired = new NoAnswer('ETIMEDOUT', `timeout of ${timeoutMs}ms`, !!started);
      started?.abort(expired);
      reject(expired);
    }, timeoutMs);

    dispatcher.dispatch(request, {
      onRequestStart(controller) {
        started = controller;
        if (expired) controller.abort(expired);
      },
      onResponseStart: (_, statusCode) => (status = statusCode),
      onResponseData: (_, chunk) => chunks.push(chunk),
      onResponseEnd() {
        clearTimeout(timer);
        const text = Buffer.concat(chunks).toString();
        const json = text === '' ? undefined : parseJson(text);
        resolve({ status, body: json === undefined ? text : json });
      },
      onResponseError(_, error) {
        clearTimeout(timer);
        reject(asNoAnswer(error, !!started));
      },
    });
  });
}

/** Uses node:http's codes, which are the ones that `RETRY_CONDITION` is written against. */
function asNoAnswer(error: Error, ambiguous: boolean): NoAnswer {
  const code = textAt(error, 'code') ?? error.name;
  if (code === 'UND_ERR_SOCKET' || code === 'EPIPE')
    return new NoAnswer('ECONNRESET', 'socket hang up', ambiguous);
  const timedOut = code === 'UND_ERR_CONNECT_TIMEOUT';
  return new NoAnswer(timedOut ? 'ETIMEDOUT' : code, error.message, ambiguous);
}
