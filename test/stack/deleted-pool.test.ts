// A creation that core hears of again defines its pool anew. If the name has been reused, core
// rejects that batch for ever.
import { id as hash } from 'ethers';
import { describe, test, type TestContext } from 'vitest';
import { FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { mineInSteps } from '../support/mine-in-steps.js';
import { editingLogs } from '../support/node-faults.js';
import { commandOf, type Predecessor } from '../support/predecessors.js';
import { requireStack, stackFor, type Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

/** Each with the way in which it reads. */
const EARLIER: [Predecessor, 'contract' | 'pool'][] = [
  ['format 3', 'contract'],
  ['format 3', 'pool'],
  ['format 2', 'contract'],
];
const CREATION = hash('TokenPoolCreation(address,bool,uint256,uint256,bytes)');
const NAME_IS_TAKEN = 'FF10407';

/** The pool `gone` has been deleted, and so has the first of two named `reused`. */
class Deletions {
  /** The ids of the pools that core should have. */
  private readonly kept: string[] = [];

  private constructor(
    readonly stack: Stack,
    private readonly node: FussyNode,
    private readonly context: TestContext,
  ) {}

  /** @param EVENT_LAYOUT only the writers of formats 2 and 3 heed it */
  static async under(
    predecessor: Predecessor | undefined,
    context: TestContext,
    EVENT_LAYOUT?: string,
  ) {
    const node = new FussyNode();
    const stack = await stackFor(context, {
      command: predecessor && commandOf(predecessor, context),
      env: { EVENT_LAYOUT, FEED_QUIET_SECONDS: '3' },
      evmconnect: { node, confirmations: 2, verbose: true },
    });
    for (const name of ['gone', 'reused']) {
      const { id } = await stack.confirm('pools', { name, type: 'fungible' });
      await stack.core.api.ok('DELETE', `/tokens/pools/${id}`);
    }
    const deletions = new Deletions(stack, node, context);
    await deletions.askFor('reused');
    await deletions.arrivalOf('reused');
    return deletions;
  }

  askFor(name: string): Promise<Json> {
    return this.stack.core.api.ok('POST', '/tokens/pools', { name, type: 'fungible' });
  }

  async arrivalOf(name: string) {
    const find = async () => (await this.stack.list('/tokens/pools', { name, active: 'true' }))[0];
    this.kept.push((await until(`the pool ${name}`, find, 90_000)).id);
  }

  async awayFor120Blocks() {
    await this.stack.connector.stop('SIGTERM');
    await mineInSteps(this.stack.chain, this.stack.upstream, 120);
  }

  /** Once that creation has come, the recheck has passed the deleted pools' too. */
  async missACreationUntilTheRecheck() {
    const { stack, node, context } = this;
    await stack.ended('history streams');
    const mend = node.add(editingLogs((logs) => logs.filter((log) => log.topics[0] !== CREATION)));
    const { tx } = await this.askFor('missed');
    await until('its receipt', () =>
      stack.count('/operations', { tx: tx.id, status: 'Succeeded' }),
    );
    await stack.confirm('mint', { pool: 'reused', amount: '1' });
    context.expect(await stack.list('/tokens/pools', { name: 'missed' })).toEqual([]);
    mend();
    await stack.restartOurs({ RECHECK_SECONDS: '10' });
    await this.arrivalOf('missed');
  }

  /** A later creation and a mint come after whatever was read again, unless core is blocked. */
  async expectNoneBack(later: string) {
    const { stack, context } = this;
    await this.askFor(later);
    await this.arrivalOf(later);
    await stack.confirm('mint', { pool: 'reused', amount: '1' });
    await stack.ended('backfills');
    const pools = await stack.list('/tokens/pools');
    context
      .expect(
        pools.map(({ id }) => id),
        later,
      )
      .toEqual(this.kept);
    const { core, chain } = await stack.ledgers(pools[0]);
    context.expect(core).toEqual(chain);
  }
}

describe('a deleted pool stays deleted', { concurrent: true, timeout: 400_000 }, () => {
  test('through restarts and an absence', async (context) => {
    const deletions = await Deletions.under(undefined, context);
    const { connector, upstream, core } = deletions.stack;
    // At once: a restarted evmconnect sends its last 50 blocks again.
    for (const program of [connector, core, upstream]) await program.stop();
    for (const program of [upstream, connector, core]) await program.start();
    await deletions.expectNoneBack('after-restarts');

    await deletions.awayFor120Blocks();
    await connector.start();
    await deletions.expectNoneBack('after-absence');
    context.expect(core.output).not.toContain(NAME_IS_TAKEN);
  });

  test('through a recheck, which brings a creation that the first has missed', async (context) => {
    const deletions = await Deletions.under(undefined, context);
    await deletions.missACreationUntilTheRecheck();
    await deletions.expectNoneBack('later');
  });

  test.for(EARLIER)(
    'if that was under %s, in its %s layout',
    async ([predecessor, layout], context) => {
      const deletions = await Deletions.under(predecessor, context, layout);
      const { stack } = deletions;
      await stack.connector.stop('SIGTERM');
      await stack.upstream.restart();
      await deletions.awayFor120Blocks();
      await stack.restartOurs();
      await deletions.expectNoneBack('after-upgrade');
      if (layout === 'contract') {
        await deletions.missACreationUntilTheRecheck();
        await deletions.expectNoneBack('after-recheck');
      }
      context.expect(stack.core.output).not.toContain(NAME_IS_TAKEN);
    },
  );

  test('and the upgrade frees a namespace that a release of format 2 has blocked', async (context) => {
    const deletions = await Deletions.under('format 2', context);
    const { stack } = deletions;
    await deletions.awayFor120Blocks();
    await stack.connector.start();
    await until('core to be blocked', () => stack.core.output.includes(NAME_IS_TAKEN), 90_000);

    await stack.restartOurs();
    // Core retries the batch from its memory.
    await stack.core.restart();
    // That batch may have brought this one back, and each retry would have done so again.
    await stack.core.api.call('DELETE', '/tokens/pools/gone');
    await deletions.expectNoneBack('after-upgrade');
  });

  test.for(EARLIER)(
    'while a creation that awaits confirmations during the upgrade from %s in its %s layout arrives',
    async ([predecessor, layout], context) => {
      const deletions = await Deletions.under(predecessor, context, layout);
      const { stack } = deletions;
      const { chain, connector } = stack;
      await chain.stopMining();
      const before = await chain.head();
      await deletions.askFor('waiting');
      await until('its block', async () => (await chain.head()) > before);

      const starts = () => connector.logs().filter(({ msg }) => msg === 'a client started').length;
      const startsBefore = starts();
      await stack.restartOurs();
      await until('core to connect', () => starts() > startsBefore, 60_000);
      context.expect(await stack.list('/tokens/pools', { name: 'waiting' })).toEqual([]);
      chain.keepMining();
      await deletions.arrivalOf('waiting');
      await deletions.expectNoneBack('later');
    },
  );
});
