// What runs in place of each image: its program, changed only so that it stays on loopback.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { boolCoreTag, FAILSAFE_SCHEMA, load } from 'js-yaml';
import type { Json } from '../http.js';
import { IMAGE_COMMAND, IMAGE_ENV, layOutImage } from '../image.js';
import { requireVariables, type Env } from '../program.js';

const LOOPBACK = '127.0.0.1';
/** Numbers stay text, or an unquoted address would be rounded. */
const schema = FAILSAFE_SCHEMA.withTags(boolCoreTag);

/** A container, as the program in it needs to know it. */
export interface Surroundings {
  args: string[];
  /** A scratch folder. */
  folder: string;
  /** Turns the mounted paths and the services' URLs in a text into those of the host. */
  onHost(text: string): string;
  published(port: string): number;
}

export interface Image {
  /** The folder that `docker cp` reads. */
  files?: string;
  /** Absent if no process stands in for it. */
  process?(surroundings: Surroundings): { command: string[]; env?: Env; cwd?: string };
  /** Whether `OffChain` answers in its place. */
  isOffChain?: boolean;
}

function rewriteConfig(
  { folder, onHost }: Surroundings,
  path: string,
  change: (config: Json) => object,
) {
  const config: Json = load(onHost(readFileSync(onHost(path), 'utf8')), { schema });
  const copy = join(folder, 'config.yaml');
  writeFileSync(copy, JSON.stringify({ ...config, ...change(config) }));
  return copy;
}

const geth: Image = {
  process({ args, folder, onHost, published }) {
    // No flag keeps it from listening for peers on every interface, and --port would undo this.
    const config = join(folder, 'config.toml');
    writeFileSync(config, '[Node.P2P]\nListenAddr = ""\nNoDial = true\nNoDiscovery = true\n');
    const given = args.filter((arg, at) => arg !== '--port' && args[at - 1] !== '--port');
    // Of two flags with one name, the later counts. By default it asks the router to open a port.
    const onLoopback = [
      ...['--config', config, '--nat', 'none', '--ipcdisable'],
      ...['--http.addr', LOOPBACK, '--http.port', String(published('8545'))],
      ...['--authrpc.addr', LOOPBACK, '--authrpc.port', '0'],
    ];
    return {
      command: [requireVariables('GETH_BIN').GETH_BIN, ...given.map(onHost), ...onLoopback],
    };
  },
};

const evmconnect: Image = {
  process(surroundings) {
    const config = rewriteConfig(surroundings, String(surroundings.args.at(-1)), ({ api }) => ({
      api: { ...api, address: LOOPBACK, port: surroundings.published(api.port) },
      debug: { enabled: false },
    }));
    return { command: [requireVariables('EVMCONNECT_BIN').EVMCONNECT_BIN, '-f', config] };
  },
};

/** It has the multiparty contract if FIREFLY_CONTRACT names one. */
function core(files: string): Image {
  const { FIREFLY_BIN, FIREFLY_MIGRATIONS } = requireVariables('FIREFLY_BIN', 'FIREFLY_MIGRATIONS');
  const { FIREFLY_CONTRACT } = process.env;
  if (FIREFLY_CONTRACT) {
    const contract = {
      ...JSON.parse(readFileSync(FIREFLY_CONTRACT, 'utf8')),
      contractName: 'FireFly',
    };
    mkdirSync(join(files, 'firefly/contracts'), { recursive: true });
    writeFileSync(join(files, 'firefly/contracts/Firefly.json'), JSON.stringify(contract));
  }
  return {
    files,
    process(surroundings) {
      const path = '/etc/firefly/firefly.core.yml';
      const config = rewriteConfig(surroundings, path, ({ http, spi, admin, plugins }) => {
        plugins.database[0].sqlite3.migrations.directory = FIREFLY_MIGRATIONS;
        return {
          http: { ...http, address: LOOPBACK },
          spi: { ...spi, address: LOOPBACK },
          admin: { ...admin, address: LOOPBACK },
          debug: { port: -1 },
          metrics: { enabled: false },
        };
      });
      return { command: [FIREFLY_BIN, '-f', config] };
    },
  };
}

/** What `docker build` makes of our Dockerfile. */
export function ourImage(files: string): Image {
  const cwd = layOutImage(files);
  return {
    files,
    process: ({ published }) => ({
      command: IMAGE_COMMAND,
      env: { ...IMAGE_ENV, HOST: LOOPBACK, PORT: String(published('3000')) },
      cwd,
    }),
  };
}

/** What a registry would have, by name without tag or digest. */
export function publishedImages(folder: string): Record<string, Image> {
  return {
    'ethereum/client-go': geth,
    'ghcr.io/hyperledger/firefly': core(join(folder, 'core')),
    'ghcr.io/hyperledger/firefly-evmconnect': evmconnect,
    'ghcr.io/hyperledger/firefly-dataexchange-https': { isOffChain: true },
    'ipfs/go-ipfs': { isOffChain: true },
    'ghcr.io/hyperledger/firefly-sandbox': {},
    'ghcr.io/hyperledger/firefly-signer': {},
  };
}
