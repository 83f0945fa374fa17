import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Settings } from '../config/settings.js';
import { InvalidInput } from '../validation/invalid-input.js';

/** Deals with what can be carried out, but is likely not what its sender meant. */
@Injectable()
export class Doubts {
  constructor(private readonly settings: Settings) {}

  /** @throws InvalidInput with STRICT_REQUESTS */
  raise(doubts: string[], call: Call): void {
    if (doubts.length === 0) return;
    if (this.settings.strictRequests) throw new InvalidInput(doubts);
    call.log.warn({ doubts }, 'accepted a doubtful request, which STRICT_REQUESTS would refuse');
  }
}
