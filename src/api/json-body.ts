import type { FastifyInstance } from 'fastify';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';

export const MAX_BODY_BYTES = 16 * 1024 * 1024;

/** Replaces Fastify's parsers: firefly-cli posts an empty body as JSON, which they refuse. */
export function acceptJsonBodies(fastify: FastifyInstance): void {
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser<string>(
    'application/json',
    { parseAs: 'string', bodyLimit: MAX_BODY_BYTES },
    (_request, text, done) => {
      let body: unknown;
      try {
        body = text === '' ? undefined : JSON.parse(text.replace(/^\uFEFF/, ''));
      } catch (error) {
        done(new InvalidInput(`the body is not JSON: ${messageOf(error)}`));
        return;
      }
      done(null, body);
    },
  );
}
