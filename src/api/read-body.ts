import type { Readable } from 'node:stream';
import { RequestTimeoutException } from '@nestjs/common';
import { InvalidInput } from '../validation/invalid-input.js';

const SILENCE_MS = 10_000;

/**
 * Reads to the end of `body`, or pauses it once more than `limit` bytes have come.
 * @param into gets the chunks; without it they are dropped
 * @returns how many bytes were read
 */
export function readBody(body: Readable, limit: number, into?: Buffer[]): Promise<number> {
  return new Promise((resolve, reject) => {
    let length = 0;
    const finish = (error?: Error): void => {
      clearTimeout(silence);
      body.off('data', onData).off('end', finish).off('close', onClose);
      if (error) reject(error);
      else resolve(length);
    };
    const onData = (chunk: Buffer): void => {
      into?.push(chunk);
      length += chunk.length;
      silence.refresh();
      if (length <= limit) return;
      body.pause();
      finish();
    };
    const onClose = (): void => finish(new InvalidInput('the caller hung up within the body'));
    const stalled = `the body stopped for ${SILENCE_MS / 1000} s`;
    const silence = setTimeout(() => finish(new RequestTimeoutException(stalled)), SILENCE_MS);

    if (body.readableEnded) finish();
    else if (body.destroyed) onClose();
    else body.on('data', onData).on('end', finish).on('close', onClose).resume();
  });
}
