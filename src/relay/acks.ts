import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import type { TokenEvent } from '../erc1155/token-events.js';

/** The events of each batch that core has acked. A subscriber that throws ends the process. */
@Injectable()
export class Acks extends Subject<TokenEvent[]> {}
