import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { minVersion, satisfies } from 'semver';
import { expect, test } from 'vitest';
import { ROOT } from '../support/connector.js';

interface Package {
  version: string;
  dev?: boolean;
  engines?: { node?: string };
}

const read = (file: string) => readFileSync(join(ROOT, file), 'utf8');

const oldest = String(minVersion(JSON.parse(read('package.json')).engines.node));
const image = String(/^ARG NODE_IMAGE=node:(\d+)/m.exec(read('Dockerfile'))?.[1]);

test.for([oldest, `${image}.0.0`])('every locked package supports Node %s', (node) => {
  const locked: Record<string, Package> = JSON.parse(read('package-lock.json')).packages;
  const unfit = Object.entries(locked)
    // Nest's CLI asks for a later Node than it needs, as CI's build on the oldest shows.
    .filter(([, { dev }]) => !(dev && node === oldest))
    .filter(([, { engines }]) => !satisfies(node, engines?.node ?? '*'))
    .map(([path, { version, engines }]) => `${path} ${version} needs ${engines?.node}`);
  expect(unfit).toEqual([]);
});

test("CI runs on the oldest Node that we support, and on the image's", () => {
  expect(read('.github/workflows/ci.yml')).toContain(`node: ['${oldest}', '${image}']`);
});
