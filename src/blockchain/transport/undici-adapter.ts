import type { AxiosAdapter } from 'axios';
import type { Dispatcher } from 'undici';
import { textAt } from '../../validation/json.js';
import { NoAnswer } from '../errors.js';

/**
 * Carries axios's requests on undici, at a fraction of the CPU that node:http takes. It follows
 * no redirects, and knows whether a request that failed had begun to leave.
 */
export function undiciAdapter(dispatcher: () => Dispatcher, basePath: string): AxiosAdapter {
  return (config) =>
    new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      let status = 0;
      let started: Dispatcher.DispatchController | undefined;
      let expired: NoAnswer | undefined;

      const timer = setTimeout(() => {
        expired = new NoAnswer('ETIMEDOUT', `timeout of ${config.timeout}ms`, !!started);
        started?.abort(expired);
        reject(expired);
      }, config.timeout);

      dispatcher().dispatch(
        {
          method: String(config.method).toUpperCase(),
          path: basePath + String(config.url),
          headers: config.headers.toJSON(true),
          body: config.data as string | undefined,
        },
        {
          onRequestStart(controller) {
            started = controller;
            if (expired) controller.abort(expired);
          },
          onResponseStart(_, statusCode) {
            status = statusCode;
          },
          onResponseData(_, chunk) {
            chunks.push(chunk);
          },
          onResponseEnd() {
            clearTimeout(timer);
            const data = Buffer.concat(chunks).toString();
            resolve({ status, statusText: '', headers: {}, config, data });
          },
          onResponseError(_, error) {
            clearTimeout(timer);
            reject(asNoAnswer(error, !!started));
          },
        },
      );
    });
}

/** Uses node:http's codes, which are the ones that `RETRY_CONDITION` is written against. */
function asNoAnswer(error: Error, ambiguous: boolean): NoAnswer {
  const code = textAt(error, 'code') ?? error.name;
  if (code === 'UND_ERR_SOCKET' || code === 'EPIPE') {
    return new NoAnswer('ECONNRESET', 'socket hang up', ambiguous);
  }
  const timedOut = code === 'UND_ERR_CONNECT_TIMEOUT';
  return new NoAnswer(timedOut ? 'ETIMEDOUT' : code, error.message, ambiguous);
}
