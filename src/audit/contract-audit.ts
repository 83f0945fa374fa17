import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import type { Address } from '../erc1155/values.js';
import type { ChainReader } from '../events/chain-reader.js';
import { messageOf } from '../validation/invalid-input.js';
import type { ConnectorApi } from './clients/connector-api.js';
import type { CoreApi, CorePool } from './clients/core-api.js';
import { compare, type Finding, type Scope } from './compare.js';
import { ChainLedgers } from './ledgers/chain-ledgers.js';
import { CoreLedger } from './ledgers/core-ledger.js';
import { blockIn, type Ledger } from './ledgers/entries.js';
import { REPAIRS, whyBeyondRepair } from './repairs.js';
import type { PoolReport } from './report.js';
import type { Upstream } from './upstream.js';

export interface Parties {
  upstream: Upstream;
  reader: ChainReader;
  core: CoreApi;
  connector: ConnectorApi;
  namespace: string;
  /** Absent on ethconnect. */
  head?: number;
  call: Call;
}

interface Case extends CorePool {
  ledger: Ledger;
  inCore: CoreLedger;
  findings: Finding[];
  /** Before the repair, if there was one. */
  foundAtFirst?: number;
  /** Why the findings may yet go away by themselves. */
  doubt?: string;
  refusal?: string;
}

const POOLS_AT_ONCE = 4;
const LOOK_MS = 1000;
/** In quiet periods without any change. */
const DEADLINE = 10;

/** The audit of one contract's pools. */
export class ContractAudit {
  stage: 'reading the chain' | 'reading core' | 'waiting for core' | 'repairing' | 'done' =
    'reading the chain';
  coreTransfers = 0;
  readonly chain: ChainLedgers;
  private readonly cases: Case[];

  constructor(
    private readonly parties: Parties,
    private readonly contract: Address,
    pools: CorePool[],
  ) {
    this.cases = pools.map((pool) => ({
      ...pool,
      ledger: { transfers: new Map(), approvals: new Map() },
      inCore: new CoreLedger(parties.core, pool.id, () => this.coreTransfers++),
      findings: [],
    }));
    this.chain = new ChainLedgers(parties.reader, contract, this.cases, parties.head);
  }

  async run(repair: boolean): Promise<PoolReport[]> {
    const { upstream, head, call } = this.parties;
    try {
      const toBlock = await this.chain.fill(upstream.settings.earliestBlock, call);
      const scope = {
        fromBlock: upstream.settings.earliestBlock,
        toBlock,
        balancesOnly: head === undefined,
      };
      this.stage = 'reading core';
      await this.look(this.cases, scope);
      this.stage = 'waiting for core';
      await this.settle(this.cases, scope);
      this.stage = 'repairing';
      if (repair && !scope.balancesOnly) await this.repair(scope);
      return this.cases.map((one) => reportOn(one, scope, repair));
    } finally {
      await this.chain.close();
      this.stage = 'done';
    }
  }

  private async look(cases: Case[], scope: Scope): Promise<void> {
    await pLimit(POOLS_AT_ONCE).map(cases, async (one) => {
      await one.inCore.refresh();
      one.findings = compare(one.ledger, one.inCore, scope);
    });
    this.chain.throwIfFailed();
  }

  /** A difference counts only once nothing suggests that events are still on their way to core. */
  private async settle(cases: Case[], scope: Scope): Promise<void> {
    const { core, upstream, call } = this.parties;
    const { feedQuietMs } = upstream.settings;
    const differing = (): Case[] => cases.filter(({ findings }) => findings.length > 0);
    let [state, quietSince, waits] = ['', performance.now(), 0];
    while (differing().length > 0) {
      // A core that stores older transfers than the audit's last is working off a backlog.
      const { id = '' } = (await core.newestTransfer()) ?? {};
      const now = [
        blockIn(id) <= scope.toBlock && id,
        differing().map(({ findings }) => findings.length),
      ].join();
      if (state !== (state = now)) [quietSince, waits] = [performance.now(), 0];
      if (performance.now() - quietSince >= feedQuietMs) {
        if (await this.conclude(differing(), ++waits >= DEADLINE)) return;
        quietSince = performance.now();
      }
      await sleep(LOOK_MS, undefined, { signal: call.signal });
      await this.look(differing(), scope);
    }
  }

  /** @returns false if it is worth waiting longer */
  private async conclude(cases: Case[], isOverdue: boolean): Promise<boolean> {
    const { upstream, connector, namespace, head, call } = this.parties;
    const absence = await connector.absence();
    const isReading = await upstream.isStillReading(namespace, this.contract, head, call);
    if (isReading && !absence && !isOverdue) return false;
    for (const one of cases) {
      const mayCome = isReading || (absence !== undefined && !showsGap(one));
      const reason = absence
        ? `what core lacks may be waiting for the token connector (${absence}; see --connector)`
        : 'the blockchain connector is still reading events for core, and does not get on';
      one.doubt = mayCome ? reason : undefined;
    }
    return true;
  }

  private async repair(scope: Scope): Promise<void> {
    for (const replaysFor of REPAIRS) {
      const replayed: Case[] = [];
      for (const one of this.cases.filter(({ doubt, refusal }) => !doubt && !refusal)) {
        const replays = replaysFor(one.findings);
        if (replays.length === 0) continue;
        one.foundAtFirst ??= one.findings.length;
        try {
          for (const replay of replays) await this.parties.connector.replay(one, replay);
          replayed.push(one);
        } catch (error) {
          one.refusal = messageOf(error);
        }
      }
      await this.settle(replayed, scope);
    }
  }
}

/** Whether core has a transfer that it should not, or one from after something that it lacks. */
function showsGap({ findings, inCore }: Case): boolean {
  let last = -1;
  for (const id of inCore.transfers.keys()) last = Math.max(last, blockIn(id));
  return findings.some(
    ({ what, problem, block = Infinity }) =>
      block < last || (what === 'transfer' && problem !== 'missing'),
  );
}

function reportOn(one: Case, { toBlock, balancesOnly }: Scope, repair: boolean): PoolReport {
  const { id, name, pool, findings, doubt, refusal, foundAtFirst = 0 } = one;
  const verdict = findings.length === 0 ? 'agrees' : doubt ? 'unknown' : 'differs';
  const notes = [
    ...(verdict === 'unknown' ? [`Could not tell: ${String(doubt)}.`] : []),
    ...(refusal ? [`Could not repair: ${refusal}.`] : []),
    ...(repair && verdict === 'differs' && !refusal ? whyBeyondRepair(findings, balancesOnly) : []),
  ];
  const repaired = Math.max(0, foundAtFirst - findings.length);
  const transfers = one.ledger.transfers.size;
  return {
    name,
    id,
    locator: pool.locator,
    verdict,
    toBlock,
    transfers,
    repaired,
    findings,
    notes,
  };
}
