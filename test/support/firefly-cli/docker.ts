import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { requireVariables } from '../program.js';
import { Containers } from './containers.js';
import { ourImage, publishedImages, type Image } from './images.js';
import { mount } from './mounts.js';

const nameOf = (reference: string) => reference.replace(/[:@].*/, '');

/** The `docker` commands that firefly-cli and the manual use, and no others. */
export class Docker {
  readonly containers: Containers;
  private readonly published: Record<string, Image>;
  private readonly built: Record<string, Image> = {};
  private readonly volumes: string;

  constructor(
    private readonly folder: string,
    offChainUrl: string,
  ) {
    this.published = publishedImages(folder);
    this.volumes = join(folder, 'volumes');
    const imageNamed = (reference: string) => this.built[reference] ?? this.pull(reference);
    this.containers = new Containers(imageNamed, this.volumes, offChainUrl);
  }

  async execute(cwd: string, line: string) {
    const commands: [RegExp, (...parts: string[]) => unknown][] = [
      [/^(?:-v|ps|compose version)$/, () => undefined],
      [/^build -t ([\w-]+) \.$/, (name) => this.build(name)],
      [/^pull (\S+)$/, (reference) => this.pull(reference)],
      [/^compose up -d$/, () => this.containers.up(cwd)],
      [/^compose stop$/, () => this.containers.stop()],
      [/^compose down$/, () => this.containers.down()],
      [/^volume create (\w+)$/, (name) => mkdirSync(join(this.volumes, name), { recursive: true })],
      [/^volume remove (\w+)$/, (name) => this.removeVolume(name)],
      [/^cp (\w+):(\S+) (\S+)$/, (container, from, to) => this.copyOut(container, from, to)],
      [
        // What follows the copy hands the files to the containers' group.
        /^run --rm (.+) alpine \/bin\/sh -c (cp -R \/source\S+ \/dest\S*|mkdir -p \/dest\S*) && chgrp /,
        (volumes, command) => this.run(volumes, command.split(' ')),
      ],
      [
        /^run --rm (.+) ethereum\/client-go:\S+ (--datadir \S+ init \S+)$/,
        (volumes, args) =>
          this.run(volumes, [requireVariables('GETH_BIN').GETH_BIN, ...args.split(' ')]),
      ],
    ];
    for (const [pattern, action] of commands) {
      const match = pattern.exec(line);
      if (match) return void (await action(...match.slice(1)));
    }
    throw new Error('the stand-in does not know this command');
  }

  private build(name: string) {
    this.built[`${name}:latest`] = ourImage(join(this.folder, name));
  }

  private pull(reference: string) {
    const image = this.published[nameOf(reference)];
    if (!image) throw new Error(`no registry has ${reference}`);
    return image;
  }

  private removeVolume(name: string) {
    rmSync(join(this.volumes, name), { recursive: true, force: true });
  }

  private copyOut(container: string, from: string, to: string) {
    const source = join(this.containers.filesOf(container), from);
    cpSync(source, join(to, basename(from)), { recursive: true });
  }

  private run(volumeFlags: string, [file = '', ...args]: string[]) {
    const volumes = volumeFlags.split(' ').filter((word) => word !== '-v');
    return promisify(execFile)(file, args.map(mount(volumes, `${this.volumes}/`)));
  }
}
