import pLimit from 'p-limit';
import type { Call } from '../../blockchain/call.js';
import type { Address } from '../../erc1155/values.js';
import { groupBy } from '../../validation/group-by.js';
import { messageOf } from '../../validation/invalid-input.js';
import { ConnectorApi } from '../clients/connector-api.js';
import { CoreApi, type CorePool } from '../clients/core-api.js';
import type { CoreEndpoint } from '../clients/endpoints.js';
import { JsonClient, type Endpoint } from '../clients/json-client.js';
import type { AuditContext } from './context.js';
import { ContractAudit } from './contract-audit.js';
import { UncoveredCount, type Uncovered } from '../ledgers/uncovered.js';
import { ownPools } from '../chain/own-pools.js';
import { verdictOn, type PoolReport, type Report } from './report.js';
import type { Reading, Upstream } from '../chain/upstream.js';

export interface Options {
  core: CoreEndpoint;
  connector: Endpoint;
  pool?: string;
  plugin?: string;
  repair: boolean;
}

/** Each has up to three streams, and its ledgers in memory. */
const CONTRACTS_AT_ONCE = 8;

/** The audit of a namespace. */
export class Audit {
  private readonly underWay = new Set<ContractAudit>();
  private readonly pools = { done: 0, all: 0 };
  private readonly uncovered: Uncovered[] = [];
  private head?: number;

  constructor(
    private readonly options: Options,
    private readonly upstream: Upstream,
    private readonly call: Call,
  ) {}

  get progress(): string {
    const [first] = this.underWay;
    if (!first) return 'starting';
    const { stage, chain, coreTransfers } = first;
    const blocks =
      this.head === undefined
        ? ''
        : `block ${Math.min(chain.scanned, this.head)} of ${this.head}, `;
    const counts = `${blocks}${chain.logs} logs, ${coreTransfers} transfers in core`;
    return `${this.pools.done} of ${this.pools.all} pools done; ${stage}: ${counts}`;
  }

  run(): Promise<Report> {
    return this.upstream.withReader(this.call, (reading) => this.runWith(reading));
  }

  private async runWith(reading: Reading): Promise<Report> {
    const { options, upstream, call } = this;
    const { namespace } = options.core;
    const core = new CoreApi(options.core, call.signal);
    const connector = new ConnectorApi(
      new JsonClient('the token connector', options.connector, call.signal),
      namespace,
    );
    const all = await core.pools();
    const own = await ownPools(reading, core, all, options.plugin);
    this.pools.all = this.chosenAmong(own).length;
    if (this.pools.all === 0) throw core.noPool(options.pool);
    const extent = await reading.findExtent();
    this.head = extent.head;
    await upstream.removeAbandoned(call);

    const contracts = new Map<CorePool, Address>();
    for (const one of own) contracts.set(one, await upstream.contracts.resolve(one.pool, call));
    const context = { ...reading, core, connector, namespace, extent };
    const groups = groupBy(contracts, ([, contract]) => contract);
    const reports = await pLimit(CONTRACTS_AT_ONCE).map(groups, ([contract, group]) =>
      this.auditContract(
        context,
        contract,
        group.map(([pool]) => pool),
      ),
    );
    call.signal.throwIfAborted();
    return {
      verdict: verdictOn(reports.flat()),
      balancesOnly: extent.head === undefined,
      pools: reports.flat(),
      uncovered: this.uncovered,
      otherPools: all.filter((one) => !own.includes(one)).map(({ name }) => name),
    };
  }

  private chosenAmong(pools: CorePool[]): CorePool[] {
    return pools.filter(({ name, id }) => [name, id, undefined].includes(this.options.pool));
  }

  /** Never rejects, so that every other contract's streams are removed before the command ends. */
  private async auditContract(
    context: AuditContext,
    contract: Address,
    onContract: CorePool[],
  ): Promise<PoolReport[]> {
    const pools = this.chosenAmong(onContract);
    if (pools.length === 0) return [];
    const uncovered = new UncoveredCount(
      contract,
      onContract.map(({ pool }) => pool),
    );
    const audit = new ContractAudit(context, contract, pools, uncovered);
    this.underWay.add(audit);
    try {
      this.call.signal.throwIfAborted();
      // An empty history of the wrong chain would pass for an answer.
      await context.upstream.contracts.requireDeployed(contract, this.call);
      const reports = await audit.run(this.options.repair);
      if (uncovered.result) this.uncovered.push(uncovered.result);
      return reports;
    } catch (error) {
      const failure = { verdict: 'unknown', repaired: 0 } as const;
      const notes = [`Could not tell: ${messageOf(error)}.`];
      return pools.map(({ name, id, pool }) => ({
        name,
        id,
        locator: pool.locator,
        ...failure,
        findings: [],
        contradictions: [],
        notes,
      }));
    } finally {
      this.underWay.delete(audit);
      this.pools.done += pools.length;
    }
  }
}
