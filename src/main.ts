import { runAudit } from './audit/command.js';
import { loadSettings } from './config/load-settings.js';
import { run } from './run.js';
import { startServer } from './server.js';

const [command, ...args] = process.argv.slice(2);
if (command === 'audit') await runAudit(args);
else await run((env) => startServer(loadSettings(env)));
