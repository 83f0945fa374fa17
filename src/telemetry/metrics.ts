import { Injectable } from '@nestjs/common';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

/** Each one's help, and its labels. No label takes its value from a request or from the chain. */
const METRICS = {
  ff_apiserver_rest_requests_total: ['REST requests answered', 'method', 'route', 'status'],
  ff_apiserver_rest_request_duration_seconds: ['Time to answer a REST request', 'method', 'route'],
  ff_blockchain_calls_total: ['Calls to the blockchain connector', 'operation', 'status'],
  ff_blockchain_call_duration_seconds: ['Time that such a call took', 'operation'],
  ff_blockchain_call_retries_total: ['Calls made again', 'operation'],
  ff_blockchain_connected: ['1 while the socket for receipts is open'],
  ff_event_batch_size: ['Events in a batch that core acked'],
  ff_events_delivered_total: ['Events that core acked', 'event'],
  ff_events_skipped_total: ['Logs that were not relayed', 'reason'],
  ff_events_recovered_total: ['Logs that a recheck found and the first reading had missed'],
  ff_event_values_withheld_total: ['Values kept from core because they would harm it', 'field'],
  ff_event_look_ups_refused_total: ['Look-ups that the node refused, and events lack', 'kind'],
  ff_event_forks_total: ['Forks of the chain that were deeper than RPC_CONFIRMATIONS'],
  ff_event_feeds_stalled: ['Cursors that stand still, though they are not at the head'],
  ff_event_cursor_lag_blocks: ['How far behind the head the slowest of each kind is', 'cursor'],
  ff_event_oldest_unacked_batch_age_seconds: ['For how long the oldest batch has been unacked'],
  ff_event_namespaces_listening: ['Namespaces with core and the blockchain connector connected'],
  ff_node_head_block: ["Each node's latest block", 'node'],
  ff_node_state: ["1 for each node's present state", 'node', 'state'],
  ff_receipts_relayed_total: ['Receipts sent as they came'],
  ff_receipts_recovered_total: ['Receipts sent from the records of the blockchain connector'],
  ff_transactions_stuck: ['Transactions that have been unsent or unmined for over a minute'],
  ff_tls_certificate_expiry_timestamp_seconds: ['When the certificates in use expire', 'file'],
} satisfies Record<string, [help: string, ...labels: string[]]>;

type Definition = Record<'name' | 'help', string> & { labelNames: string[]; registers: Registry[] };
type Name = keyof typeof METRICS;
type Series = [value: number, ...labels: string[]];

const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 30];

@Injectable()
export class Metrics {
  readonly registry = new Registry();

  readonly requests = new Counter(this.named('ff_apiserver_rest_requests_total'));
  readonly requestSeconds = this.histogram('ff_apiserver_rest_request_duration_seconds', SECONDS);
  readonly calls = new Counter(this.named('ff_blockchain_calls_total'));
  readonly callSeconds = this.histogram('ff_blockchain_call_duration_seconds', SECONDS);
  readonly retries = new Counter(this.named('ff_blockchain_call_retries_total'));
  readonly batchSize = this.histogram('ff_event_batch_size', [1, 5, 25, 100, 500, 2500]);
  readonly eventsDelivered = new Counter(this.named('ff_events_delivered_total'));
  readonly eventsSkipped = new Counter(this.named('ff_events_skipped_total'));
  readonly eventsRecovered = new Counter(this.named('ff_events_recovered_total'));
  readonly valuesWithheld = new Counter(this.named('ff_event_values_withheld_total'));
  readonly lookUpsRefused = new Counter(this.named('ff_event_look_ups_refused_total'));
  readonly forks = new Counter(this.named('ff_event_forks_total'));
  readonly receiptsRelayed = new Counter(this.named('ff_receipts_relayed_total'));
  readonly receiptsRecovered = new Counter(this.named('ff_receipts_recovered_total'));

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }

  /** It is read when it is scraped, and has just the series that `read` gives. */
  gauge(name: Name, read: () => number | Series[] | Promise<Series[]>): void {
    async function collect(this: Gauge): Promise<void> {
      const values = await read();
      this.reset();
      if (typeof values === 'number') this.set(values);
      else for (const [value, ...labels] of values) this.labels(...labels).set(value);
    }
    new Gauge({ ...this.named(name), collect });
  }

  private histogram(name: Name, buckets: number[]): Histogram {
    return new Histogram({ ...this.named(name), buckets });
  }

  private named(name: Name): Definition {
    const [help, ...labelNames] = METRICS[name];
    return { name, help, labelNames, registers: [this.registry] };
  }
}
