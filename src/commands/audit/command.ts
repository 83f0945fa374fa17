import { anyText } from '../../validation/formats.js';
import { PLUGIN_FLAG } from '../chain/own-pools.js';
import { READ_RETRIES, Upstream, UpstreamModule } from '../chain/upstream.js';
import { connectorEndpoint, CORE_FLAGS, CORE_NOTE, coreEndpoint } from '../clients/endpoints.js';
import type { Command } from '../command.js';
import { Audit } from './audit.js';
import { EXIT_CODES, inText, NO_REPORT } from './report.js';

export const command: Command = {
  help: {
    about: `Compares FireFly core's transfers, balances and current approvals with the chain's logs,
and those logs with the contract's balances.`,
    notes: `${CORE_NOTE}\n\nExits with 0 if all agrees, 1 if not, and 2 if it could not tell.`,
    example: 'fftokens-erc1155 audit --core http://localhost:5000 --pool coins',
  },
  flags: {
    ...CORE_FLAGS,
    connector: { value: 'URL', help: 'The running token connector (this machine, on PORT)' },
    pool: { value: 'NAME', help: 'Only the pool with this name or id' },
    ...PLUGIN_FLAG,
    repair: { help: 'Have the running connector deliver what is missing, and audit again' },
  },
  verb: 'audit',
  emptyReport: NO_REPORT,
  overrides: READ_RETRIES,

  async run(context) {
    const options = {
      core: coreEndpoint(context),
      connector: connectorEndpoint(context),
      pool: context.optional('pool', anyText),
      plugin: context.optional('plugin', anyText),
      repair: context.has('repair'),
    };
    context.faults.requireNone();
    const upstream = (await context.services(UpstreamModule)).get(Upstream);
    return upstream.withReader(context.call, async (reading) => {
      const audit = new Audit(options, reading);
      context.progress = () => audit.progress;
      const report = await audit.run();
      return { code: EXIT_CODES[report.verdict], text: inText(report), report };
    });
  },
};
