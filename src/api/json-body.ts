import type { Readable } from 'node:stream';
import { PayloadTooLargeException, ServiceUnavailableException } from '@nestjs/common';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Budget, type Share } from '../plumbing/budget.js';
import { parseJsonInput } from '../validation/invalid-input.js';
import { checkJsonShape } from './json-shape.js';
import { readBody } from './read-body.js';

declare module 'fastify' {
  interface FastifyRequest {
    bodyShare?: Share;
  }
}

/** It leaves out a byte-order mark. */
const UTF8 = new TextDecoder();
const MIB = 1024 * 1024;
export const MAX_BODY_BYTES = 16 * MIB;
/** So few bytes cannot nest deeply enough to overflow the stack of `JSON.stringify`. */
const UNSCANNED_BYTES = 4096;
const SMALL_BODY_BYTES = 64 * 1024;
/** Parsed, each of these bytes can take over twenty, and all must fit a heap of 256 MB. */
const BYTES_IN_FLIGHT = { small: 2 * MIB, large: 4 * MIB };
/** Core does not retry a 503 unless told to, and gives up after 30 s. */
const WAIT_MS = 20_000;

export class NoRoomForBody extends ServiceUnavailableException {
  readonly retryAfterSeconds = 5;

  constructor() {
    super('too many bytes of other requests are in flight; nothing was sent, so try again');
  }
}

/** Replaces Fastify's parsers: they refuse the empty JSON body of firefly-cli, and cannot wait. */
export function acceptJsonBodies(fastify: FastifyInstance): void {
  const small = new Budget(BYTES_IN_FLIGHT.small);
  const large = new Budget(BYTES_IN_FLIGHT.large);

  async function receive(request: FastifyRequest, body: Readable): Promise<unknown> {
    const declared = Number(request.headers['content-length'] ?? MAX_BODY_BYTES);
    if (declared > MAX_BODY_BYTES) throw new PayloadTooLargeException();
    const chunks: Buffer[] = [];
    // A small body takes its share only once it is whole, so one that stops holds up nobody.
    let length = await readBody(body, SMALL_BODY_BYTES, chunks);
    const isLarge = length > SMALL_BODY_BYTES;
    const [budget, bytes] = isLarge ? [large, declared] : [small, length];
    request.bodyShare = await budget.take(bytes, request.call, WAIT_MS);
    if (!request.bodyShare) {
      // A caller that is cut off while it still writes may never see the answer.
      await readBody(body, MAX_BODY_BYTES);
      throw new NoRoomForBody();
    }
    if (isLarge) length += await readBody(body, MAX_BODY_BYTES - length, chunks);
    if (length > MAX_BODY_BYTES) throw new PayloadTooLargeException();
    const json = Buffer.concat(chunks, length);
    if (length > UNSCANNED_BYTES) checkJsonShape(json);
    return length === 0 ? undefined : parseJsonInput(UTF8.decode(json), 'the body');
  }

  fastify.decorateRequest('bodyShare');
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('application/json', receive);
  // Not when the caller hangs up: the handler has the body for as long as it runs.
  fastify.addHook('onSend', (request, _reply, _payload, done) => {
    request.bodyShare?.release();
    done();
  });
}
