import { Module } from '@nestjs/common';
import { signer } from '../../erc1155/values.js';
import { Nodes } from '../../node/nodes.js';
import { anyText, namespaceName, wholeNumber } from '../../validation/formats.js';
import { CoreApi } from '../clients/core-api.js';
import { CORE_FLAGS, CORE_NOTE, coreEndpoint } from '../clients/endpoints.js';
import type { CommandContext } from '../command-context.js';
import type { Command } from '../command.js';
import { abilitiesOf } from './abilities.js';
import { Airdrop } from './airdrop.js';
import { Batches } from './batches.js';
import { Journal } from './journal.js';
import { LIMITS, readSheet, rowsFor } from './read-rows.js';
import { reconcile } from './reconcile.js';
import { dryRunOutcome, runOutcome } from './report.js';

/** Few chains have smaller blocks. */
const BLOCK_GAS = 8_000_000;
const WAIT_SECONDS = 600;

@Module({})
class AirdropModule {}

export const command: Command = {
  help: {
    about: `Pays the rows of a CSV file through FireFly core, and waits until core has confirmed them.
The columns are address, amount (in the pool's smallest unit) and, where the pool needs one, tokenIndex.
A file may have ${LIMITS.rows} rows and ${LIMITS.mebibytes} MiB. Run again under the same name, it pays nobody twice.`,
    notes: `${CORE_NOTE}

Exits with 0 if every row is paid, 1 if some are not, and 2 if it could not start or could not tell.`,
    example:
      'fftokens-erc1155 airdrop rewards.csv --core http://localhost:5000 --pool coins --name spring',
  },
  operand: 'FILE',
  flags: {
    ...CORE_FLAGS,
    pool: { value: 'NAME', help: "The pool's name or id" },
    name: { value: 'RUN', help: 'The name under which core remembers who has been paid' },
    transfer: { help: "Pay from the signer's own balance, instead of minting" },
    key: { value: 'ADDRESS', help: "The signer (core's default key)" },
    'block-gas': { value: 'N', help: `A block's gas limit (from RPC_URL, or else ${BLOCK_GAS})` },
    wait: { value: 'SECONDS', help: `How long to wait for one transaction (${WAIT_SECONDS})` },
    'dry-run': { help: 'Show the rows, the total and the number of transactions; send nothing' },
  },
  verb: 'airdrop',

  async run(context) {
    const { operand: file, faults, settings, call } = context;
    const endpoint = coreEndpoint(context);
    const wanted = context.required('pool', anyText);
    const name = context.required('name', namespaceName);
    const means = context.has('transfer') ? 'transfer' : 'mint';
    const key = context.optional('key', signer);
    const givenGas = context.optional('block-gas', wholeNumber(100_000, Number.MAX_SAFE_INTEGER));
    const waitSeconds = context.optional('wait', wholeNumber(1, 86_400)) ?? WAIT_SECONDS;
    const sheet = file ? faults.during(`${file}: `, () => readSheet(file)) : undefined;
    context.faults.requireNone();

    const core = new CoreApi(endpoint, call.signal);
    const of = core.find(wanted, await core.pools());
    const rows = sheet ? rowsFor(of.pool.type, sheet) : [];
    const blockGas = givenGas ?? (await blockGasOf(context));
    const abilities = await abilitiesOf(core, of, means);

    context.progress = () => 'looking for earlier runs';
    const journal = new Journal(core, of, { means, key }, name);
    if (!context.has('dry-run')) await journal.lock.acquire();
    const { paid, open, unsent } = reconcile(rows, await journal.read(), of.id);
    const batches = await new Batches(settings, of.pool, means, abilities, blockGas).of(unsent);
    const plan = {
      rows,
      paidBefore: paid,
      onTheirWay: rows.length - paid - unsent.length,
      batches,
    };
    if (context.has('dry-run')) return dryRunOutcome(plan);

    const airdrop = new Airdrop(journal, [...batches], open, waitSeconds, call.signal);
    context.progress = () => airdrop.progress;
    await airdrop.run();
    return runOutcome(plan, airdrop);
  },
};

/** Neither core nor evmconnect tells it. */
async function blockGasOf(context: CommandContext): Promise<number> {
  if (!context.settings.rpc) return BLOCK_GAS;
  const nodes = (await context.services(AirdropModule)).get(Nodes);
  return Number(await nodes.use(({ api }) => api.ofBlock('latest', 'gasLimit', 'live')));
}
