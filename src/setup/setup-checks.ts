import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { Queries } from '../blockchain/reads/queries.js';
import { withoutRetries } from '../blockchain/retry.js';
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
    const afterUpstream = async (
      setting: string,
      cure: string,
      check: Check,
    ): Promise<CheckResult> =>
      (await upstream).cure
        ? { setting, found: 'not checked, since ETHCONNECT_URL is at fault' }
        : attempt(setting, cure, check);
    const nodes = this.nodes.all.map((node) =>
      attempt('RPC_URL', String(NODE_CURES.failing), () => this.node(node, upstream)).then(
        (one) => ({ ...one, found: `${node.name}: ${one.found}` }),
      ),
    );
    const noNode = {
      setting: 'RPC_URL',
      found: "not set, so logs come through the blockchain connector's streams",
    };
    const results = await Promise.all([
      upstream,
      ...(this.settings.rpc
        ? [...nodes, this.ownConfirmations(nodes)]
        : [
            Promise.resolve(noNode),
            afterUpstream('confirmations', cure, () => this.itsConfirmations(call)),
          ]),
      afterUpstream(
        'CONTRACT_ADDRESS',
        'Deploy the contract on this chain, or correct its address.',
        () => this.defaultContract(call),
      ),
    ]);
    return [...results, ...this.tlsFiles()];
  }

  /** Neither tells its version, so that goes by what it can do. */
  private async blockchainConnector(call: Call): ReturnType<Check> {
    await this.dialects.probe(call);
    const { name } = await this.dialects.current(call);
    if (!(await this.queries.nodeAnswers(call)))
      return {
        found: `${name} answers, but its own node does not`,
        cure: `Check the node's URL in ${name}'s configuration.`,
      };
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
    return {
      found: reason
        ? `chain ${id}: ${reason}`
        : `chain ${id}, which is evmconnect's, at block ${head}`,
      cure: NODE_CURES[state],
    };
  }

  private async ownConfirmations(nodes: Promise<CheckResult>[]): Promise<CheckResult> {
    await Promise.all(nodes);
    const { all, leader } = this.nodes;
    const [setting, given] = ['RPC_CONFIRMATIONS', String(this.settings.rpc?.confirmations)];
    const lacking = all.find(({ fault }) => failedAs(fault, 'untagged'));
    if (lacking)
      return {
        setting,
        found: `${lacking.name} has no "${given}" block`,
        cure: 'Give a number of blocks, which on QBFT and IBFT is 0.',
      };
    return {
      setting,
      found: leader
        ? `${given}, so blocks up to ${leader.confirmed} can be read`
        : `${given}; no node to try it on`,
    };
  }

  private async itsConfirmations(call: Call): ReturnType<Check> {
    const evmconnect = await this.dialects.evmconnect(call);
    if (!evmconnect) return 'ethconnect does not tell how many it requires';
    const mined = (await this.transactions.recent(TRANSACTIONS_SEARCHED, call)).find(
      ({ receipt }) => receipt.headers.type === SUCCESS,
    );
    const count =
      mined && (await evmconnect.confirmationsOf(mined.receipt.headers.requestId, call));
    if (count === undefined)
      return 'evmconnect shows how many it requires only once it has sent a transaction';
    const cure =
      count > OVERLAP
        ? `Lower its confirmations.required to ${OVERLAP}, or set RPC_URL.`
        : undefined;
    return { found: `evmconnect required at least ${count} for its last transaction`, cure };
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
      return Date.now() > at
        ? { setting, found: `expired on ${date}`, cure: 'Renew it.' }
        : { setting, found: `valid until ${date}` };
    });
  }
}
