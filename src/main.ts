import { COMMANDS } from './commands/commands.js';
import { loadSettings } from './config/load-settings.js';
import { run } from './run.js';
import { startServer } from './server.js';

// The commands are in the service's bundle, so that the image has them.
const [name = '', ...args] = process.argv.slice(2);
const entry = COMMANDS.get(name);
// Loaded here, so that the service does not pay for it.
if (entry) await (await import('./commands/run-command.js')).runCommand(name, entry, args);
else await run((env) => startServer(loadSettings(env)));
