#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { messageOf } from './validation/invalid-input.js';
import { VERSION } from './version.js';

const USAGE = `Usage: fftokens-erc1155 [--sandbox]
       fftokens-erc1155 audit --core URL [options]
       fftokens-erc1155 hand-back

The ERC-1155 token connector for Hyperledger FireFly.

  audit          Compare core's ledger with the chain; see audit --help
  hand-back      Prepare for going back to an earlier connector; see hand-back --help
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

// A command has flags of its own, and is in the service's bundle so that the image has it.
const flags = ['audit', 'hand-back'].includes(process.argv[2] ?? '') ? {} : readFlags();
if (flags.help) console.log(USAGE);
else if (flags.version) console.log(VERSION);
else await import(flags.sandbox ? './sandbox/main.js' : './main.js');
