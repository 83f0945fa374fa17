import { Module } from '@nestjs/common';
import { printable } from '../../erc1155/reverts.js';
import { attempt, type CheckResult } from '../../setup/check-result.js';
import { NOT_CHECKED, SetupChecks } from '../../setup/setup-checks.js';
import { CoreApi } from '../clients/core-api.js';
import { CORE_FLAGS, CORE_NOTE, coreEndpoint } from '../clients/endpoints.js';
import { EXIT, type Command } from '../command.js';

@Module({ providers: [SetupChecks] })
class CheckModule {}

export const command: Command = {
  help: {
    about: `Tries the settings on the blockchain connector, the nodes and the default contract, and with --core
looks for a token plugin there. It changes nothing.`,
    notes: `${CORE_NOTE}\n\nExits with 0 if all is well, 1 if it has found a fault, and 2 if a setting cannot be read.`,
    example: 'fftokens-erc1155 check --core http://localhost:5000',
  },
  flags: CORE_FLAGS,
  verb: 'check',

  async run(context) {
    const endpoint = context.has('core') ? coreEndpoint(context) : undefined;
    context.faults.requireNone();
    const { call } = context;
    // Each fault gets a line of its own.
    call.log.level = 'silent';
    context.progress = () => 'asking';
    const checks = (await context.services(CheckModule)).get(SetupChecks);
    const [own, ofCore] = await Promise.all([
      checks.run(call),
      endpoint ? pluginIn(new CoreApi(endpoint, call.signal)) : [],
    ]);
    call.signal.throwIfAborted();

    const findings = own.concat(ofCore);
    const lines = findings.map(({ setting, found, cure }) => {
      const verdict = cure ? 'FAULT' : found === NOT_CHECKED ? '-' : 'ok';
      return printable(
        `${verdict.padEnd(7)}${setting.padEnd(19)}${found}${cure ? `. ${cure}` : ''}`,
      );
    });
    return {
      code: findings.some(({ cure }) => cure) ? EXIT.faultFound : EXIT.ok,
      text: lines.join('\n'),
      report: { findings },
    };
  },
};

/** Core does not tell a plugin's URL. */
function pluginIn(core: CoreApi): Promise<CheckResult> {
  return attempt('--core', 'Check its URL, --namespace and the CORE_ variables.', async () => {
    const plugins = await core.plugins();
    if (plugins.length > 0)
      return `the namespace ${core.namespace} has the token plugin ${plugins.join(' and ')}`;
    return {
      found: `the namespace ${core.namespace} has no token plugin`,
      cure: "Add one of the type fftokens, with this connector's URL, to core's configuration.",
    };
  });
}
