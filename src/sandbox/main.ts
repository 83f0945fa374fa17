// `fftokens-erc1155 --sandbox`
import { run } from '../run.js';
import { startSandbox } from './sandbox.js';

await run(startSandbox);
