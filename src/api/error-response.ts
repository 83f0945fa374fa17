import { STATUS_CODES } from 'node:http';
import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { AlreadyAccepted, NoAnswer, Rejected, UpstreamError } from '../blockchain/errors.js';
import { printable, type Reverts } from '../erc1155/reverts.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import { valueAt } from '../validation/json.js';
import { ErrorResponse } from './answers.schema.js';
import { MAX_BODY_BYTES, NoRoomForBody } from './json-body.js';

/** Fastify's own words for these do not say what would be right. */
const PLAINER_MESSAGES: Record<number, string> = {
  413: `the body must be at most ${MAX_BODY_BYTES} bytes`,
  415: 'Content-Type must be application/json',
};

export function errorResponse(statusCode: number, message: string): ErrorResponse {
  return { statusCode, error: STATUS_CODES[statusCode] ?? 'Error', message };
}

/** Logs a refusal and sends it. */
export function refuse(reply: FastifyReply, status: number, message: string): void {
  const { call, method, url } = reply.request;
  const fields = { method, path: url.replace(/\?.*/s, ''), status, reason: message };
  call.log[status < 500 ? 'warn' : 'error'](fields, 'request refused');
  void reply.status(status).send(errorResponse(status, message));
}

/** The one place where an error becomes a response. */
@Catch()
export class ErrorFilter implements ExceptionFilter {
  constructor(private readonly reverts: Reverts) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    const status = statusOf(error);
    if (status === 500) reply.request.call.log.error({ err: error }, 'unexpected error');
    if (error instanceof NoRoomForBody) void reply.header('retry-after', error.retryAfterSeconds);
    const message = PLAINER_MESSAGES[status] ?? messageOf(error);
    const isOfEvm = error instanceof UpstreamError;
    refuse(reply, status, isOfEvm ? this.reverts.explain(message) : printable(message));
  }
}

function statusOf(error: unknown): number {
  if (error instanceof InvalidInput || error instanceof Rejected) return 400;
  if (error instanceof AlreadyAccepted) return 409;
  if (error instanceof NoAnswer) return error.code === 'ETIMEDOUT' ? 504 : 503;
  if (error instanceof UpstreamError) return 502;
  if (error instanceof HttpException) return error.getStatus();
  const fastifyStatus = valueAt(error, 'statusCode');
  return typeof fastifyStatus === 'number' ? fastifyStatus : 500;
}
