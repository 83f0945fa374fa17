import { Injectable } from '@nestjs/common';
import { withoutRetries, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { Queries } from '../blockchain/reads/queries.js';
import { OVERLAP } from '../blockchain/streams/margins.js';
import { SUCCESS } from '../blockchain/transactions/receipt.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import { expiriesOf } from '../config/tls-expiry.js';
import { failedAs } from '../node/node-error.js';
import { statusOf, type NodeState } from '../node/node-status.js';
import { Node } from '../node/node.js';
import { Nodes } from '../node/nodes.js';
import { attempt, type Check, type CheckResult } from './check-result.js';

/** For one that has succeeded. */
const TRANSACTIONS_SEARCHED = 200;

export const NOT_CHECKED = 'not checked, since ETHCONNECT_URL is at fault';
const DEPLOY = 'Deploy the contract on this chain, or correct its address.';
const NO_NODE = {
  setting: 'RPC_URL',
  found: "not set, so logs come through the blockchain connector's streams",
};
const NODE_CURES: Record<NodeState, string | undefined> = {
  well: undefined,
  unknown: 'Check that the node runs.',
  failing: 'Check its URL, its key or RPC_HEADERS, and that it runs.',
  behind: 'Let it sync, or mend it.',
  other_chain: "Name a node of evmconnect's chain.",
  other_numbering: 'Run one version on all nodes.',
};

/** Tries the settings on the programs that they name. It only reads. */
@Injectable()
export class SetupChecks {
  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
    private readonly queries: Queries,
    private readonly transactions: Transactions,
    private readonly contracts: Contracts,
    private readonly nodes: Nodes,
  ) {}

  async run(waiting: Call): Promise<CheckResult[]> {
    const call = withoutRetries(waiting);
    const { url } = this.settings.upstream;
    const cure = `Check that evmconnect or ethconnect runs at ${url}, and ETHCONNECT_USERNAME and ETHCONNECT_PASSWORD.`;
    const upstream = attempt('ETHCONNECT_URL', cure, () => this.blockchainConnector(call));
    // One fault is not to be reported as several.
    const afterUpstream: typeof attempt = async (setting, ...rest) =>
      (await upstream).cure ? { setting, found: NOT_CHECKED } : attempt(setting, ...rest);
    const nodes = this.nodes.all.map(async (node) => {
      const one = await attempt('RPC_URL', String(NODE_CURES.failing), () =>
        this.node(node, upstream),
      );
      return { ...one, found: `${node.name}: ${one.found}` };
    });
    const reading = this.settings.rpc
      ? [...nodes, this.ownConfirmations(nodes)]
      : [
          Promise.resolve(NO_NODE),
          afterUpstream('confirmations', cure, () => this.itsConfirmations(call)),
        ];
    const contract = afterUpstream('CONTRACT_ADDRESS', DEPLOY, () => this.defaultContract(call));
    return [...(await Promise.all([upstream, ...reading, contract])), ...this.tlsFiles()];
  }

  /** Neither tells its version, so that goes by what it can do. */
  private async blockchainConnector(call: Call): ReturnType<Check> {
    const { name } = await this.dialects.probe(call);
    const cure = `Check the node's URL in ${name}'s configuration.`;
    if (!(await this.queries.nodeAnswers(call)))
      return { found: `${name} answers, but its own node does not`, cure };
    if (name === 'ethconnect') return 'ethconnect, which does not tell its version';
    return (await this.queries.readsReceipts(call))
      ? 'evmconnect, v1.3.14 or later (it tells no exact version)'
      : 'evmconnect, older than v1.3.14, so the trace and the audit cannot read receipts';
  }

  private async node(node: Node, upstream: Promise<CheckResult>): ReturnType<Check> {
    // By itself first, so that its own fault is not taken for one of its chain.
    const id = await node.api.chainId();
    if ((await upstream).cure)
      return `chain ${id}; not held against evmconnect's, since ETHCONNECT_URL is at fault`;
    if (this.dialects.known?.name === 'ethconnect')
      return {
        found: 'ethconnect numbers logs its own way, so core would count transfers twice',
        cure: 'Unset RPC_URL, or use evmconnect.',
      };
    await node.poll();
    const { head = 0, state, reason } = statusOf(node, this.nodes.all);
    if (failedAs(node.fault, 'untagged')) return `chain ${id}, at block ${head}`;
    const verdict = reason ? `: ${reason}` : `, which is evmconnect's, at block ${head}`;
    return { found: `chain ${id}${verdict}`, cure: NODE_CURES[state] };
  }

  private async ownConfirmations(nodes: Promise<CheckResult>[]): Promise<CheckResult> {
    await Promise.all(nodes);
    const { all, leader } = this.nodes;
    const [setting, given] = ['RPC_CONFIRMATIONS', String(this.settings.rpc?.confirmations)];
    const lacking = all.find(({ fault }) => failedAs(fault, 'untagged'));
    const cure = 'Give a number of blocks, which on QBFT and IBFT is 0.';
    if (lacking) return { setting, found: `${lacking.name} has no "${given}" block`, cure };
    if (!leader) return { setting, found: `${given}; no node to try it on` };
    return { setting, found: `${given}, so blocks up to ${leader.confirmed} can be read` };
  }

  private async itsConfirmations(call: Call): ReturnType<Check> {
    const evmconnect = await this.dialects.evmconnect(call);
    if (!evmconnect) return 'ethconnect does not tell how many it requires';
    const recent = await this.transactions.recent(TRANSACTIONS_SEARCHED, call);
    const mined = recent.find(({ receipt }) => receipt.headers.type === SUCCESS);
    if (!mined) return 'evmconnect shows how many it requires only once it has sent a transaction';
    const count = await evmconnect.confirmationsOf(mined.receipt.headers.requestId, call);
    const found = `evmconnect required at least ${count} for its last transaction`;
    const cure = `Lower its confirmations.required to ${OVERLAP}, or set RPC_URL.`;
    return count > OVERLAP ? { found, cure } : found;
  }

  private async defaultContract(call: Call): ReturnType<Check> {
    const contract = await this.contracts.defaultAddress(call);
    if (!contract) return 'not set, so each pool needs a config.address';
    const isSample = await this.contracts.claimsSampleInterface(contract, call);
    // A deployment may still be upgrading it.
    this.contracts.forget(contract);
    return `${contract}, ${isSample ? 'which can create pools' : 'on which a pool needs a config.startId'}`;
  }

  /** Files that are unreadable, or do not fit together, have stopped the settings from loading. */
  private tlsFiles(): CheckResult[] {
    const { tls } = this.settings;
    if (!tls) return [{ setting: 'TLS_CERT', found: 'not set, so there is no TLS' }];
    return expiriesOf(tls.files).map(({ file: setting, at }) => {
      const date = new Date(at).toISOString();
      if (Date.now() > at) return { setting, found: `expired on ${date}`, cure: 'Renew it.' };
      return { setting, found: `valid until ${date}` };
    });
  }
}
