import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ROOT } from './connector.js';
import type { Env } from './program.js';

const LAST_STAGE = String(
  readFileSync(join(ROOT, 'Dockerfile'), 'utf8')
    .split(/^FROM /m)
    .at(-1),
);

const instruction = (name: string) =>
  String(new RegExp(`^${name} (.*)`, 'm').exec(LAST_STAGE)?.[1]);

export const IMAGE_COMMAND: string[] = JSON.parse(instruction('CMD'));
export const IMAGE_ENV: Env = Object.fromEntries(
  instruction('ENV')
    .split(' ')
    .map((pair) => pair.split('=')),
);

/** Puts what the Dockerfile copies, and nothing else, under `root`. Gives the working folder. */
export function layOutImage(root: string) {
  const app = join(root, instruction('WORKDIR'));
  for (const [, from = '', to = ''] of LAST_STAGE.matchAll(/--from=build \/build\/(\S+) (.*)/g)) {
    const [folder, pattern] = [join(ROOT, dirname(from)), basename(from)];
    const target = join(to.startsWith('/') ? root : app, to);
    const matches = (name: string) =>
      pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern;
    for (const name of readdirSync(folder).filter(matches)) {
      cpSync(join(folder, name), join(target, to.endsWith('/') ? name : ''), { recursive: true });
    }
  }
  return app;
}
