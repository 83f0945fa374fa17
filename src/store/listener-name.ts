import { unescape } from 'node:querystring';
import { POOL_LABELS, type Label } from '../erc1155/contract-abi.js';
import { poolLocator, type Pool } from '../erc1155/locator.js';

/** All that a listener's name says. The name is the only place where this is stored. */
export interface ListenerIdentity {
  /** As the locator spells it. Some names have ethconnect's instance path here, or a stream. */
  address: string;
  /** Absent from a base listener, which reports every pool that its contract creates. */
  pool?: Pool;
  label: Label;
  poolData?: string;
}

const PREFIX = 'fft';
const BASE = 'base';

export function formatListenerName({ address, pool, label, poolData }: ListenerIdentity): string {
  const name = `${PREFIX}:${address}:${pool?.locator ?? BASE}:${label}`;
  return poolData ? `${name}:${encodeURIComponent(poolData)}` : name;
}

/**
 * For when another stream has the usual name. The stream goes into a part that no release needs:
 * the first of a name with four parts, which a base can do with, or else the address.
 */
export function formatNameOnStream(identity: ListenerIdentity, streamName: string): string {
  const stream = encodeURIComponent(streamName);
  if (identity.pool) return formatListenerName({ ...identity, address: stream });
  return `${stream}:${identity.address}:${BASE}:${identity.label}`;
}

/** Undefined when the name is not of a form that this connector or its predecessor has used. */
export function parseListenerName(name: string): ListenerIdentity | undefined {
  const [prefix, address, locator, written, ...rest] = name.split(':');
  if (address === undefined || (rest.length > 0 && prefix !== PREFIX)) return undefined;
  const current = written === 'TokenCreate' ? 'TokenPoolCreation' : written;
  const label = POOL_LABELS.find((known) => known === current);
  const pool = locator === BASE ? undefined : poolLocator.parse(locator);
  if (!label || (!pool && locator !== BASE)) return undefined;
  return { address, pool, label, poolData: unescape(rest.join(':')) || undefined };
}
