import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import type { Address } from '../erc1155/values.js';
import type { ChainReader } from '../events/chain-reader.js';
import { groupBy } from '../validation/group-by.js';
import { InvalidInput, messageOf, quote } from '../validation/invalid-input.js';
import { ConnectorApi } from './clients/connector-api.js';
import { CoreApi, type CorePool } from './clients/core-api.js';
import { JsonClient } from './clients/json-client.js';
import { ContractAudit, type Parties } from './contract-audit.js';
import type { Options } from './options.js';
import { verdictOn, type PoolReport, type Report } from './report.js';
import type { Upstream } from './upstream.js';

/** Each has up to three streams, and its ledgers in memory. */
const CONTRACTS_AT_ONCE = 8;

/** The audit of a namespace. */
export class Audit {
  private readonly underWay = new Set<ContractAudit>();
  private readonly pools = { done: 0, all: 0 };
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
    return this.upstream.withReader(this.call, (reader) => this.runWith(reader));
  }

  private async runWith(reader: ChainReader): Promise<Report> {
    const { options, upstream, call } = this;
    const { namespace } = options;
    const core = new CoreApi(new JsonClient('core', options.core, call.signal), namespace);
    const connector = new ConnectorApi(
      new JsonClient('the token connector', options.connector, call.signal),
      namespace,
    );
    const pools = this.chosenAmong(await core.pools());
    this.pools.all = pools.length;
    const head = (this.head = await upstream.head(reader, call));
    await upstream.removeAbandoned(call);

    const contracts = new Map<CorePool, Address>();
    for (const one of pools) contracts.set(one, await upstream.contracts.resolve(one.pool, call));
    const parties = { upstream, reader, core, connector, namespace, head, call };
    const groups = groupBy(contracts, ([, contract]) => contract);
    const reports = await pLimit(CONTRACTS_AT_ONCE).map(groups, ([contract, group]) =>
      this.auditContract(
        parties,
        contract,
        group.map(([pool]) => pool),
      ),
    );
    call.signal.throwIfAborted();
    return {
      verdict: verdictOn(reports.flat()),
      balancesOnly: head === undefined,
      pools: reports.flat(),
    };
  }

  private chosenAmong(pools: CorePool[]): CorePool[] {
    const { pool: wanted, namespace } = this.options;
    const chosen = pools.filter(({ name, id }) => [name, id, undefined].includes(wanted));
    if (chosen.length > 0) return chosen;
    const which = wanted === undefined ? '' : ` named ${quote(wanted)}`;
    throw new InvalidInput(`the namespace ${quote(namespace)} has no ERC-1155 pool${which}`);
  }

  /** Never rejects, so that every other contract's streams are removed before the command ends. */
  private async auditContract(
    parties: Parties,
    contract: Address,
    pools: CorePool[],
  ): Promise<PoolReport[]> {
    const audit = new ContractAudit(parties, contract, pools);
    this.underWay.add(audit);
    try {
      this.call.signal.throwIfAborted();
      // An empty history of the wrong chain would pass for an answer.
      await parties.upstream.contracts.requireDeployed(contract, this.call);
      return await audit.run(this.options.repair);
    } catch (error) {
      const failure = { verdict: 'unknown', repaired: 0 } as const;
      const notes = [`Could not tell: ${messageOf(error)}.`];
      return pools.map(({ name, id, pool }) => ({
        name,
        id,
        locator: pool.locator,
        ...failure,
        findings: [],
        notes,
      }));
    } finally {
      this.underWay.delete(audit);
      this.pools.done += pools.length;
    }
  }
}
