import { counted } from '../../plumbing/counted.js';
import { anyText, wholeNumber } from '../../validation/formats.js';
import { ownPools, PLUGIN_FLAG } from '../chain/own-pools.js';
import { READ_RETRIES, Upstream, UpstreamModule } from '../chain/upstream.js';
import { CoreApi } from '../clients/core-api.js';
import { CORE_FLAGS, CORE_NOTE, coreEndpoint } from '../clients/endpoints.js';
import { EXIT, type Command } from '../command.js';
import { Snapshot } from './snapshot.js';

export const command: Command = {
  help: {
    about: `Prints who held how much of a pool at a block, as CSV that airdrop takes. It adds up the chain's
logs, so it needs no archive node.`,
    notes: `${CORE_NOTE}\n\nExits with 0, or with 2 and no list if that might be incomplete.`,
    example:
      'fftokens-erc1155 holders --core http://localhost:5000 --pool coins --block 1500 >holders.csv',
  },
  flags: {
    ...CORE_FLAGS,
    pool: { value: 'NAME', help: "The pool's name or id" },
    block: { value: 'N', help: 'After this block (the last that is confirmed)' },
    ...PLUGIN_FLAG,
  },
  verb: 'list the holders',
  overrides: READ_RETRIES,

  async run(context) {
    const endpoint = coreEndpoint(context);
    const wanted = context.required('pool', anyText);
    const asked = context.optional('block', wholeNumber(0, Number.MAX_SAFE_INTEGER));
    const plugin = context.optional('plugin', anyText);
    context.faults.requireNone();

    const { call } = context;
    const core = new CoreApi(endpoint, call.signal);
    const upstream = (await context.services(UpstreamModule)).get(Upstream);
    return upstream.withReader(call, async (reading) => {
      const of = core.find(wanted, await ownPools(reading, core, await core.pools(), plugin));
      const snapshot = new Snapshot(reading, core, of);
      context.progress = () => snapshot.progress();
      const { block, holders } = await snapshot.take(asked);

      const columns = ['address', 'amount', 'tokenIndex'] as const;
      const used = columns.slice(0, of.pool.type === 'fungible' ? 2 : 3);
      // Each cell is a number or an address, so none needs quotes or can be a formula.
      const rows = [used, ...holders.map((holder) => used.map((column) => holder[column]))];
      const accounts = new Set(holders.map(({ address }) => address)).size;
      return {
        code: EXIT.ok,
        text: rows.map((cells) => cells.join(',')).join('\n'),
        report: { pool: of.name, block, holders },
        remark: `${of.name} had ${counted(accounts, 'holder')} at block ${block}.`,
      };
    });
  },
};
