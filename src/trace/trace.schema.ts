export class Explanation {
  /** In plain words. */
  summary!: string;
  /** What to do. */
  next?: string;
}

export class Delivery extends Explanation {
  state!: 'confirming' | 'unread' | 'unacked' | 'acked' | 'passed' | 'before-start' | 'unknown';
}

export class PoolDelivery extends Delivery {
  namespace!: string;
  poolLocator!: string;
  poolData?: string;
}

export class TracedTransfer {
  /** Its `protocolId` in core's transfers. */
  eventId!: string;
  contract!: string;
  tokenId!: string;
  /** Absent in a mint, as `to` is in a burn. */
  from?: string;
  to?: string;
  amount!: string;
  pools!: PoolDelivery[];
  /** Only if it is in no pool. */
  summary?: string;
  next?: string;
}

export class Outcome extends Explanation {
  state!: 'unknown' | 'pending' | 'stuck' | 'failed' | 'mined';
}

export class Trace extends Outcome {
  /** As it was given. */
  id!: string;
  /** What is missing from the answer, and why. */
  notAsked?: string;
  /** Its `requestId`, where that is known. */
  operation?: string;
  transactionHash?: string;
  block?: number;
  transfers!: TracedTransfer[];
  /** How many are not listed. */
  moreTransfers?: number;
}
