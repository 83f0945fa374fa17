import { execFile } from 'node:child_process';
import { basename } from 'node:path';
import { promisify } from 'node:util';
import { Program } from '../program.js';
import {
  effectiveServices,
  publishedPort,
  type ComposeService,
  type ComposeServices,
} from './compose-file.js';
import type { Image } from './images.js';
import { mount } from './mounts.js';

/** firefly-cli gives core this entry point until it has deployed the contracts. */
const EXITS_AT_ONCE = '/bin/sh -c exit 0';

const wordsOf = (line = '') => line.match(/\S+/g)?.map((word) => word.replace(/['"]/g, '')) ?? [];

class Container extends Program {
  cwd?: string;

  constructor(readonly service: ComposeService) {
    super([]);
  }

  start() {
    return Promise.resolve(this.launch(this.cwd));
  }

  healthy() {
    const [, file = '', ...args] = this.service.healthcheck?.test ?? [];
    const onHost = args.map((arg) =>
      arg.replace(/localhost:(\d+)/, (_, port) => `127.0.0.1:${publishedPort(this.service, port)}`),
    );
    return this.ready(() => promisify(execFile)(file, onHost, { env: { PATH: process.env.PATH } }));
  }
}

/** A Compose project's services, as processes that listen on their published ports. */
export class Containers {
  /** The end of each one's output, kept because firefly-cli removes them when a start fails. */
  readonly lastOutput = new Map<string, string>();
  /** The latest start of each, by container name and in the order of starting. */
  private readonly byName = new Map<string, Container>();

  constructor(
    private readonly imageNamed: (reference: string) => Image,
    private readonly volumesFolder: string,
    private readonly offChainUrl: string,
  ) {}

  get running() {
    return [...this.byName].filter(([, { isRunning }]) => isRunning).map(([name]) => name);
  }

  filesOf(name: string) {
    const container = this.byName.get(name);
    const files = container && this.imageNamed(container.service.image).files;
    if (!files) throw new Error(`no files for the container ${name}`);
    return files;
  }

  /** Like Compose, it waits for a service only where another needs it to be healthy. */
  async up(stackFolder: string) {
    const services = effectiveServices(stackFolder);
    const started = new Map<string, Container>();
    const start = async (name: string): Promise<Container> => {
      const [service, earlier] = [services[name], started.get(name)];
      if (earlier) return earlier;
      if (!service?.image) throw new Error(`the service ${name} has no image`);
      for (const [needed, { condition }] of Object.entries(service.depends_on ?? {})) {
        const container = await start(needed);
        if (condition === 'service_healthy' && container.pid) await container.healthy();
      }
      const container = await this.create(service, services, basename(stackFolder));
      started.set(name, container);
      return container;
    };
    await this.down();
    for (const name of Object.keys(services)) await start(name);
  }

  async stop() {
    for (const container of [...this.byName.values()].reverse()) await container.stop('SIGTERM');
  }

  async down() {
    await this.stop();
    for (const [name, container] of this.byName) {
      if (container.pid) this.lastOutput.set(name, container.output.slice(-2000));
      await container.dispose();
    }
    this.byName.clear();
  }

  private async create(service: ComposeService, services: ComposeServices, project: string) {
    const container = new Container(service);
    this.byName.set(service.container_name, container);
    const image = this.imageNamed(service.image);
    if (!image.process || service.entrypoint?.join(' ') === EXITS_AT_ONCE) return container;
    if (service.entrypoint) throw new Error(`unknown entry point ${service.entrypoint}`);

    const mounted = mount(service.volumes ?? [], `${this.volumesFolder}/${project}_`);
    const onHost = (text: string) => this.resolveUrls(mounted(text), services);
    const { command, env, cwd } = image.process({
      args: wordsOf(service.command),
      folder: container.folder,
      onHost,
      published: (port) => publishedPort(service, port),
    });
    const given = Object.entries(service.environment ?? {});
    const environment = Object.fromEntries(
      given.map(([name, value]) => [name, onHost(`${value}`)]),
    );
    return Object.assign(container, { command, cwd, env: { ...environment, ...env } }).start();
  }

  /** It refuses a host that is no service, so no program is sent off the machine. */
  private resolveUrls(text: string, services: ComposeServices) {
    return text.replace(/\w+:\/\/([\w.-]+):?(\d*)/g, (url, host: string, port: string) => {
      const service = services[host];
      if (host === '127.0.0.1') return url;
      if (!service) throw new Error(`${url} names no service`);
      if (this.imageNamed(service.image).isOffChain) return this.offChainUrl;
      return `http://127.0.0.1:${publishedPort(service, port)}`;
    });
  }
}
