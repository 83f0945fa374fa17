// `npm start`: on the sandbox, unless a blockchain connector is set.
import { loadSettings } from '../config/load-settings.js';
import { run } from '../run.js';
import { startServer } from '../server.js';
import { startSandbox } from './sandbox.js';

await run((env) => (env.ETHCONNECT_URL ? startServer(loadSettings(env)) : startSandbox(env)));
