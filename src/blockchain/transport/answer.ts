import type { Parse } from '../../validation/formats.js';
import { textAt } from '../../validation/json.js';
import { UnexpectedAnswer, type UpstreamError } from '../errors.js';

/** One HTTP response of the blockchain connector. */
export interface Answer {
  status: number;
  /** Parsed JSON, or the text when it is not JSON. */
  body: unknown;
}

export function succeeded({ status }: Answer): boolean {
  return status >= 200 && status < 300;
}

/** A 404 of the blockchain connector's own. One from a proxy in front of it proves nothing. */
export function notFound({ status, body }: Answer): boolean {
  return status === 404 && /^FF(EC)?\d/.test(textAt(body, 'code') ?? textAt(body, 'error') ?? '');
}

export function errorText({ body }: Answer): string {
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  return (textAt(body, 'error') ?? text).slice(0, 2048);
}

export function unexpected(answer: Answer): UpstreamError {
  return new UnexpectedAnswer(answer.status, errorText(answer));
}

/** What `parse` makes of a successful answer. @throws if it is not one, or not understood */
export function parseAnswer<T>(answer: Answer, parse: Parse<T>): T {
  const value = succeeded(answer) ? parse(answer.body) : undefined;
  if (value === undefined) throw unexpected(answer);
  return value;
}

export function expectSuccess(answer: Answer): void {
  if (!succeeded(answer)) throw unexpected(answer);
}
