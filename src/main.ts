import { loadSettings } from './config/load-settings.js';
import { run } from './run.js';
import { startServer } from './server.js';

await run((env) => startServer(loadSettings(env)));
