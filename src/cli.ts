#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { COMMANDS, usageOf } from './commands/commands.js';
import { messageOf } from './validation/invalid-input.js';
import { VERSION } from './version.js';

const commands = [...COMMANDS];

const USAGE = `Usage: fftokens-erc1155 [--sandbox]
${commands.map(([name, entry]) => `       ${usageOf(name, entry)}`).join('\n')}

The ERC-1155 token connector for Hyperledger FireFly. Each command has a --help of its own.

${commands.map(([name, { summary }]) => `  ${name.padEnd(15)}${summary}`).join('\n')}
  --sandbox      Serve on a throw-away local chain, to try things out
  -h, --help     Show this text
  -v, --version  Show the version

Settings come from the environment, then from .env in the working directory:

  ETHCONNECT_URL    evmconnect or ethconnect (http://127.0.0.1:5102)
  CONTRACT_ADDRESS  The default contract (none)
  PORT              Where to serve (3000)

The package's .env.example lists them all.`;

function readFlags(): { sandbox?: boolean; help?: boolean; version?: boolean } {
  try {
    return parseArgs({
      options: {
        sandbox: { type: 'boolean' },
        help: { type: 'boolean', short: 'h' },
        version: { type: 'boolean', short: 'v' },
      },
    }).values;
  } catch (error) {
    console.error(`${messageOf(error)}\n\n${USAGE}`);
    process.exit(2);
  }
}

// A command has flags of its own.
const flags = COMMANDS.has(process.argv[2] ?? '') ? {} : readFlags();
if (flags.help) console.log(USAGE);
else if (flags.version) console.log(VERSION);
else await import(flags.sandbox ? './sandbox/main.js' : './main.js');
