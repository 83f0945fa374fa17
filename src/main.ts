import { loadSettings } from './config/load-settings.js';
import { run } from './run.js';
import { startServer } from './server.js';

const [command, ...args] = process.argv.slice(2);
// Loaded here, so that the service does not pay for them.
if (command === 'audit') await (await import('./commands/audit/command.js')).runAudit(args);
else if (command === 'hand-back')
  await (await import('./commands/hand-back/command.js')).runHandBack(args);
else await run((env) => startServer(loadSettings(env)));
