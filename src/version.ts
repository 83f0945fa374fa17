import { readFileSync } from 'node:fs';
import { parseJson, textAt } from './validation/json.js';

const manifest = readFileSync(new URL('../package.json', import.meta.url), 'utf8');

export const VERSION = String(textAt(parseJson(manifest), 'version'));
