import { Injectable } from '@nestjs/common';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

type Series = [labels: Record<string, string>, value: number];

const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 30];

/** No label takes its value from a request or from the chain, so all of them are bounded. */
@Injectable()
export class Metrics {
  readonly registry = new Registry();

  readonly requests = this.counter('ff_apiserver_rest_requests_total', 'REST requests answered', [
    'method',
    'route',
    'status',
  ]);
  readonly requestSeconds = this.histogram(
    'ff_apiserver_rest_request_duration_seconds',
    'Time to answer a REST request',
    SECONDS,
    ['method', 'route'],
  );

  readonly calls = this.counter('ff_blockchain_calls_total', 'Calls to the blockchain connector', [
    'operation',
    'status',
  ]);
  readonly callSeconds = this.histogram(
    'ff_blockchain_call_duration_seconds',
    'Time that a call to the blockchain connector took',
    SECONDS,
    ['operation'],
  );
  readonly retries = this.counter('ff_blockchain_call_retries_total', 'Calls made again', [
    'operation',
  ]);

  readonly batchSize = this.histogram(
    'ff_event_batch_size',
    'Events in a batch that core acked',
    [1, 5, 25, 100, 500, 2500],
  );
  readonly eventsDelivered = this.counter('ff_events_delivered_total', 'Events that core acked', [
    'event',
  ]);
  readonly eventsSkipped = this.counter('ff_events_skipped_total', 'Logs that were not relayed', [
    'reason',
  ]);
  readonly valuesWithheld = this.counter(
    'ff_event_values_withheld_total',
    'Values kept from core because they would harm it',
    ['field'],
  );
  readonly lookUpsRefused = this.counter(
    'ff_event_look_ups_refused_total',
    'Look-ups that events went to core without, because the node refused them',
    ['kind'],
  );
  readonly eventsRecovered = this.counter(
    'ff_events_recovered_total',
    'Logs that a recheck found and the first reading had missed',
  );

  readonly forks = this.counter(
    'ff_event_forks_total',
    'Forks of the chain that were deeper than RPC_CONFIRMATIONS',
  );
  readonly receiptsRelayed = this.counter(
    'ff_receipts_relayed_total',
    'Receipts sent as they came',
  );
  readonly receiptsRecovered = this.counter(
    'ff_receipts_recovered_total',
    'Receipts sent from the records of the blockchain connector',
  );

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }

  /** A gauge that is read when it is scraped. With a `label`, it has a series for each key. */
  gauge(name: string, help: string, read: () => number | Record<string, number>, label = ''): void {
    this.labelledGauge(name, help, label ? [label] : [], () => {
      const values = read();
      return typeof values === 'number'
        ? [[{}, values]]
        : Object.entries(values).map(([key, value]) => [{ [label]: key }, value]);
    });
  }

  /** It has just the series that `read` gives. */
  labelledGauge(
    name: string,
    help: string,
    labelNames: string[],
    read: () => Series[] | Promise<Series[]>,
  ): void {
    new Gauge({
      name,
      help,
      labelNames,
      registers: [this.registry],
      async collect(): Promise<void> {
        const all = await read();
        this.reset();
        for (const [labels, value] of all) this.set(labels, value);
      },
    });
  }

  private counter<L extends string>(name: string, help: string, labelNames: L[] = []): Counter<L> {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  private histogram<L extends string>(
    name: string,
    help: string,
    buckets: number[],
    labelNames: L[] = [],
  ): Histogram<L> {
    return new Histogram({ name, help, buckets, labelNames, registers: [this.registry] });
  }
}
