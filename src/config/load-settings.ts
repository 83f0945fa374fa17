import { existsSync } from 'node:fs';
import { parseMethodRows, type AddedRows } from '../erc1155/parse-method-rows.js';
import { propertyNames } from '../validation/dto.js';
import { Faults, type Environment } from '../validation/faults.js';
import { InvalidInput, parseJsonInput } from '../validation/invalid-input.js';
import { validate } from '../validation/validate.js';
import { parseDotenv } from './dotenv-file.js';
import { hasUnreadableBytes, readTextFile } from './read-text-file.js';
import { RenewableTls } from './renewable-tls.js';
import { EVERY_INTERFACE, Settings } from './settings.js';
import { readTlsFiles } from './tls-files.js';
import { Variables } from './variables.js';

/** `env`, over the variables of the `.env` file if there is one. @throws InvalidInput */
export function withDotenv(env: Environment, path = '.env'): Environment {
  if (!existsSync(path)) return env;
  const faults = new Faults();
  const names = propertyNames(Variables);
  const fromFile = faults.during(`${path}: `, () => parseDotenv(readTextFile(path), names));
  if (!fromFile) throw new InvalidInput(faults.found);
  // The image's `HOST` must not open a port that the file keeps closed.
  const HOST = env.HOST === EVERY_INTERFACE && fromFile.HOST ? { HOST: fromFile.HOST } : {};
  return { ...fromFile, ...env, ...HOST };
}

/** @throws InvalidInput with every fault in the settings and in the files they name */
export function loadSettings(env: Environment): Settings {
  const faults = new Faults();
  const variables = faults.during('', () => validate(Variables, env));
  faults.unlessAllOrNone(env, 'API_USERNAME', 'API_PASSWORD');
  faults.unlessAllOrNone(env, 'RPC_URL', 'RPC_CONFIRMATIONS');
  const { RPC_URL: urls = [], RPC_HEADERS: headers = urls } = variables ?? {};
  // Or a token could go to the wrong host.
  const counts = `${urls.length} and not ${headers.length}`;
  if (headers.length !== urls.length)
    faults.found.push(`RPC_HEADERS must have an object for each URL in RPC_URL, ${counts}`);
  const tls = readTlsFiles(env, faults);
  const added = faults.inFile(env, 'METHODS_FILE', readMethodsFile);
  if (!variables || faults.found.length > 0) throw new InvalidInput(faults.found);

  return new Settings(variables, tls && new RenewableTls(tls, env), added);
}

function readMethodsFile(path: string): AddedRows {
  const text = readTextFile(path);
  if (hasUnreadableBytes(text)) throw new InvalidInput('it is not UTF-8; save it as UTF-8');
  return parseMethodRows(parseJsonInput(text, 'it'));
}
