#!/usr/bin/env node
import { COMMANDS, usageOf } from './commands/commands.js';
import { quote } from './validation/invalid-input.js';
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

const args = process.argv.slice(2);
const flag = args.join(' ');
if (['-h', '--help'].includes(flag)) console.log(USAGE);
else if (['-v', '--version'].includes(flag)) console.log(VERSION);
else if (flag === '--sandbox') await import('./sandbox/main.js');
else if (!args[0] || COMMANDS.has(args[0])) await import('./main.js');
else {
  console.error(`Unknown option or command ${quote(flag)}\n\n${USAGE}`);
  process.exitCode = 2;
}
