import pLimit from 'p-limit';
import type { Address } from '../../erc1155/values.js';
import { groupBy } from '../../plumbing/group-by.js';
import { messageOf } from '../../validation/invalid-input.js';
import { ownPools } from '../chain/own-pools.js';
import type { Reading } from '../chain/upstream.js';
import { ConnectorApi } from '../clients/connector-api.js';
import { CoreApi, type CorePool } from '../clients/core-api.js';
import type { CoreEndpoint } from '../clients/endpoints.js';
import type { Endpoint } from '../clients/json-client.js';
import { UncoveredCount, type Uncovered } from '../ledgers/uncovered.js';
import { ContractAudit, type AuditContext } from './contract-audit.js';
import { namesOf, verdictOn, type PoolReport, type Report } from './report.js';

interface Options {
  core: CoreEndpoint;
  connector: Endpoint;
  pool?: string;
  plugin?: string;
  repair: boolean;
}

type Group = [contract: Address, pools: CorePool[]];

/** Each has up to three streams, and its ledgers in memory. */
const CONTRACTS_AT_ONCE = 8;

/** The audit of a namespace. */
export class Audit {
  private readonly underWay = new Set<ContractAudit>();
  private readonly pools = { done: 0, all: 0 };
  private readonly uncovered: Uncovered[] = [];

  constructor(
    private readonly options: Options,
    private readonly reading: Reading,
  ) {}

  get progress(): string {
    const [first] = this.underWay;
    return first
      ? `${this.pools.done} of ${this.pools.all} pools done; ${first.progress}`
      : 'starting';
  }

  async run(): Promise<Report> {
    const { options, reading } = this;
    const { upstream, call } = reading;
    const core = new CoreApi(options.core, call.signal);
    const connector = new ConnectorApi(options.connector, core.namespace, call.signal);
    const all = await core.pools();
    const own = await ownPools(reading, core, all, options.plugin);
    this.pools.all = this.chosenAmong(own).length;
    if (this.pools.all === 0) throw core.noPool(options.pool);
    const extent = await reading.findExtent();
    await upstream.removeAbandoned(call);

    const contracts = new Map<CorePool, Address>();
    for (const one of own) contracts.set(one, await upstream.contracts.resolve(one.pool, call));
    const context = { ...reading, core, connector, extent };
    const groups = groupBy(own, (one) => contracts.get(one) as Address);
    const reports = await pLimit(CONTRACTS_AT_ONCE).map(groups, (group) =>
      this.audit(context, group),
    );
    call.signal.throwIfAborted();
    const [pools, { uncovered }] = [reports.flat(), this];
    const otherPools = all.filter((one) => !own.includes(one)).map(({ name }) => name);
    const balancesOnly = extent.head === undefined;
    return { verdict: verdictOn(pools), balancesOnly, pools, uncovered, otherPools };
  }

  private chosenAmong(pools: CorePool[]): CorePool[] {
    return pools.filter(({ name, id }) => [name, id, undefined].includes(this.options.pool));
  }

  /** Never rejects, so that every other contract's streams are removed before the command ends. */
  private async audit(context: AuditContext, [contract, onContract]: Group): Promise<PoolReport[]> {
    const pools = this.chosenAmong(onContract);
    if (pools.length === 0) return [];
    const uncovered = new UncoveredCount(contract, onContract);
    const audit = new ContractAudit(context, contract, pools, uncovered);
    this.underWay.add(audit);
    try {
      context.call.signal.throwIfAborted();
      // An empty history of the wrong chain would pass for an answer.
      await context.upstream.contracts.deployed({ address: contract }, context.call);
      const reports = await audit.run(this.options.repair);
      if (uncovered.result) this.uncovered.push(uncovered.result);
      return reports;
    } catch (error) {
      const failure = { repaired: 0, findings: [], contradictions: [] };
      const notes = [`Could not tell: ${messageOf(error)}.`];
      return pools.map((one) => ({ ...namesOf(one), verdict: 'unknown', ...failure, notes }));
    } finally {
      this.underWay.delete(audit);
      this.pools.done += pools.length;
    }
  }
}
