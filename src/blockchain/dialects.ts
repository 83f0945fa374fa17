import { Injectable } from '@nestjs/common';
import { textAt, valueAt } from '../validation/json.js';
import type { Call } from './call.js';
import type { Dialect } from './dialect.js';
import { Ethconnect } from './ethconnect/ethconnect.js';
import { Evmconnect } from './evmconnect/evmconnect.js';
import { succeeded, unexpected, type Answer } from './transport/answer.js';
import { GET, UpstreamHttp } from './transport/upstream-http.js';

const STATUS = GET('status', '/status');
const PROBE_TIMEOUT_MS = 2000;

/** Finds out which blockchain connector is at the URL, when that is first needed. */
@Injectable()
export class Dialects {
  private detected?: Dialect;

  constructor(private readonly http: UpstreamHttp) {}

  get known(): Dialect | undefined {
    return this.detected;
  }

  async current(call: Call): Promise<Dialect> {
    return this.detected ?? this.http.ask(STATUS, call, (answer) => this.recognise(answer, call));
  }

  /**
   * Undefined on ethconnect. That cannot store records or look up the chain, and it numbers a log by
   * its place in one poll, so that no block can be read twice.
   */
  async evmconnect(call: Call): Promise<Evmconnect | undefined> {
    const dialect = await this.current(call);
    return dialect instanceof Evmconnect ? dialect : undefined;
  }

  /** One attempt with a short timeout, for the readiness route. @throws UpstreamError */
  async probe(call: Call): Promise<Dialect> {
    const answer = await this.http.exchange({ ...STATUS, timeoutMs: PROBE_TIMEOUT_MS }, call);
    return this.recognise(answer, call);
  }

  /** What comes back at the same URL may be the other connector. */
  forget(): void {
    this.detected = undefined;
  }

  private recognise(answer: Answer, call: Call): Dialect {
    const isEthconnect = succeeded(answer) && valueAt(answer.body, 'ok') !== undefined;
    // An evmconnect without this route still gives itself away, by its error code.
    const isEvmconnect =
      (succeeded(answer) && valueAt(answer.body, 'up') !== undefined) ||
      textAt(answer.body, 'error')?.startsWith('FF00167');
    if (!isEthconnect && !isEvmconnect) throw unexpected(answer);

    const dialect = isEthconnect ? new Ethconnect(this.http) : new Evmconnect(this.http);
    if (dialect.name !== this.detected?.name)
      call.log.info({ connector: dialect.name }, 'found the blockchain connector');
    return (this.detected = dialect);
  }
}
