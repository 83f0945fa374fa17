import type { IncomingMessage } from 'node:http';
import type { INestApplicationContext } from '@nestjs/common';
import { WsAdapter } from '@nestjs/platform-ws';
import type { VerifyClientCallbackAsync } from 'ws';
import { MAX_FRAME_BYTES, parseClientFrame } from './client-frame.js';

export interface UpgradeRefusal {
  status: number;
  message: string;
  headers?: Record<string, string>;
}

const CLOSING_HANDSHAKE_MS = 500;

/** Nest's adapter for `ws`, with our frame parser, our limits and a check on each upgrade. */
export class SocketAdapter extends WsAdapter {
  constructor(
    app: INestApplicationContext,
    private readonly checkUpgrade: (request: IncomingMessage) => UpgradeRefusal | undefined,
  ) {
    super(app, {
      // ws gives a string for a text frame and a Buffer for a binary one.
      messageParser: (data) => parseClientFrame((data as string | Buffer).toString()),
      maxPayload: MAX_FRAME_BYTES,
      gracefulShutdown: true,
      gracePeriod: CLOSING_HANDSHAKE_MS,
    });
  }

  override create(port: number, options?: object): unknown {
    const verifyClient: VerifyClientCallbackAsync = ({ req }, answer) => {
      const refusal = this.checkUpgrade(req);
      // The message can quote the request, and ws would call it HTML.
      const headers = { 'Content-Type': 'text/plain', ...refusal?.headers };
      answer(!refusal, refusal?.status, refusal?.message, headers);
    };
    // One frame for each turn of the event loop, so that a flood does not hold up other callers.
    return super.create(port, { ...options, verifyClient, allowSynchronousEvents: false });
  }
}
