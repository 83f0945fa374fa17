// Builds dist/, unless it is what a build of these very sources left.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';

const SOURCES = [
  ...['src', 'solidity', 'scripts'],
  ...['package.json', 'package-lock.json'],
  ...['nest-cli.json', 'tsconfig.json', 'tsconfig.build.json'],
];
const STAMP = 'dist/.stamp';

const sources = digestOf(SOURCES);
// With the output, since `start:dev` overwrites that.
const stamp = (): string => `${sources} ${digestOf(['dist'])}`;

if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== stamp()) {
  rmSync('dist', { recursive: true, force: true });
  execSync('nest build', { stdio: 'inherit' });
  await import('./build-status-page.js');
  await import('./bundle.js');
  await import('../solidity/build.js');
  writeFileSync(STAMP, stamp());
}

function digestOf(paths: string[]): string {
  const hash = createHash('sha256');
  for (const file of paths.flatMap(filesAt)) hash.update(`\0${file}\0`).update(readFileSync(file));
  return hash.digest('hex');
}

function filesAt(path: string): string[] {
  if (!existsSync(path) || path === STAMP || path.endsWith('.test.ts')) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path).flatMap((name) => filesAt(`${path}/${name}`));
}
