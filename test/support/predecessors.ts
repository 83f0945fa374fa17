import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { TestContext } from 'vitest';
import { OUR_COMMAND, shellCommand, type Connector } from './connector.js';

const VARIABLES = {
  'firefly-tokens-erc1155': 'OTHER_CONNECTOR_COMMAND',
  'format 1': 'FORMAT_1_COMMAND',
  'format 2': 'FORMAT_2_COMMAND',
  'format 3': 'FORMAT_3_COMMAND',
};

export type Predecessor = keyof typeof VARIABLES;

/** What starts an earlier connector. Without it, the test is skipped. */
export function commandOf(predecessor: Predecessor, { skip }: Pick<TestContext, 'skip'>) {
  const variable = VARIABLES[predecessor];
  return shellCommand(process.env[variable] ?? skip(`needs ${variable}`));
}

/** With the connector's settings, as in its container. @returns what it prints */
export async function handBack({ env, folder: cwd }: Connector) {
  const [node = '', ...args] = OUR_COMMAND;
  return (await promisify(execFile)(node, [...args, 'hand-back'], { env, cwd })).stdout;
}
