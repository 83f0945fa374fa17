import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { Subject, type Subscription } from 'rxjs';
import { LOGGER, type Logger } from '../../telemetry/logger.js';
import { Metrics } from '../../telemetry/metrics.js';
import { parseJson } from '../../validation/json.js';
import { Dialects } from '../dialects.js';
import { UpstreamSocket, type SocketEvent } from '../transport/upstream-socket.js';
import { parseReceipt } from './receipt.js';
import { Receipt } from './receipt.schema.js';

/** Every client's receipts as they happen, on one socket that the process keeps open. */
@Injectable()
export class ReplyFeed implements OnModuleInit, OnModuleDestroy {
  readonly receipts = new Subject<Receipt>();
  /** Receipts from before each of these may have been missed; later ones are not. */
  readonly connections = new Subject<void>();
  /**
   * As an outage begins, and as it ends. The blockchain connector may come back with an older
   * database, and take requests before the socket is open again.
   */
  readonly interruptions = new Subject<void>();
  private connected = false;
  private subscription?: Subscription;

  constructor(
    private readonly socket: UpstreamSocket,
    private readonly dialects: Dialects,
    @Inject(LOGGER) private readonly log: Logger,
    metrics: Metrics,
  ) {
    metrics.gauge('ff_blockchain_connected', () => Number(this.connected));
  }

  onModuleInit(): void {
    this.subscription = this.socket
      .open({ type: 'listenreplies' }, this.log.child({ socket: 'receipts' }))
      .subscribe((event) => this.handle(event));
  }

  onModuleDestroy(): void {
    this.subscription?.unsubscribe();
  }

  private handle(event: SocketEvent): void {
    if (event.kind === 'frame') {
      const receipt = parseReceipt(parseJson(event.bytes.toString()));
      if (receipt) this.receipts.next(receipt);
      return;
    }
    if (this.connected === (event.kind === 'ready')) return;
    this.connected = !this.connected;
    this.interruptions.next();
    if (this.connected) this.connections.next();
    else this.dialects.forget();
  }
}
