import { abiEntry, type AbiEntry } from '../../erc1155/abi.js';
import {
  address,
  blockNumber,
  ZERO_ADDRESS,
  type Address,
  type Block,
} from '../../erc1155/values.js';
import { isObject, listAt, textAt, valueAt } from '../../validation/json.js';
import type { Dialect, StreamConfig } from '../dialect.js';

export interface Stream extends StreamConfig {
  id: string;
  /** Also its topic on the socket. */
  name: string;
  suspended: boolean;
}

export type StreamSpec = Pick<Stream, 'name' | 'batchSize' | 'batchTimeoutMs'>;

export interface Listener {
  id: string;
  name: string;
  streamId?: string;
  createdAt?: number;
  address?: Address;
  /** Absent if it was given as `latest`. */
  fromBlock?: number;
  /** How far it has scanned, less evmconnect's margin for forks. Only `getListener` has it. */
  block?: number;
  catchingUp: boolean;
}

export interface LogListenerSpec {
  address: Address;
  /** ethconnect takes only one. */
  events: AbiEntry[];
  methods?: AbiEntry[];
  fromBlock: Block | number;
}

/** evmconnect reports each block to one of the type `blocks`, once that has its confirmations. */
export type ListenerSpec = { name: string } & (
  LogListenerSpec | { type: 'blocks'; fromBlock: number }
);

/** Allows for the network and for a busy blockchain connector. */
const QUIET_MARGIN_MS = 500;

/** How long a stream must be silent before it is certain that no batch waits to be sent. */
export function quietPeriodMs({ redeliveryDelayMs, batchTimeoutMs }: Stream): number {
  return redeliveryDelayMs + batchTimeoutMs + QUIET_MARGIN_MS;
}

export function streamBody(spec: StreamSpec, dialect: Dialect): object {
  return {
    name: spec.name,
    type: 'websocket',
    errorHandling: 'block',
    inputs: true,
    timestamps: true,
    batchSize: spec.batchSize,
    batchTimeoutMS: spec.batchTimeoutMs,
    ...dialect.streamFields(spec.name),
  };
}

export function streamParser(dialect: Dialect): (body: unknown) => Stream | undefined {
  return (body) => {
    const id = textAt(body, 'id');
    if (!isObject(body) || !id) return undefined;
    const [name, suspended] = [textAt(body, 'name') ?? '', body.suspended === true];
    return { id, name, suspended, ...dialect.readStreamConfig(body) };
  };
}

export function listenerBody(spec: ListenerSpec): object {
  if ('type' in spec) return { ...spec, fromBlock: String(spec.fromBlock) };
  const { name, address, events, methods, fromBlock } = spec;
  const filters = events.map((event) => ({ address, event }));
  const wanted = filters.length === 1 ? filters[0] : { filters };
  return { name, ...wanted, methods, fromBlock: fromBlock.toString() };
}

export function parseListener(body: unknown): Listener | undefined {
  const id = textAt(body, 'id');
  if (!id) return undefined;
  const block = valueAt(body, 'checkpoint', 'block');
  const fromBlock = blockNumber.parse(valueAt(body, 'fromBlock'));
  return {
    id,
    name: textAt(body, 'name') ?? '',
    streamId: textAt(body, 'stream'),
    createdAt: Date.parse(textAt(body, 'created') ?? '') || undefined,
    address: address.parse(valueAt(listAt(body, 'filters')[0] ?? body, 'address')),
    fromBlock: fromBlock === undefined ? undefined : Number(fromBlock),
    block: typeof block === 'number' ? block : undefined,
    catchingUp: valueAt(body, 'catchup') === true || valueAt(body, 'synchronized') === false,
  };
}

/** For a listener that is to hear nothing. */
export const INERT_LISTENER = {
  address: ZERO_ADDRESS,
  events: [abiEntry('event Never()')],
  methods: [],
};

export const INERT_STREAM = { batchSize: 1, batchTimeoutMs: 1000, suspended: true } as const;
