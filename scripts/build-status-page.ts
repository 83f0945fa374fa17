// Makes one document of the status page's sources, and writes it as a module for the server to
// import. So it goes wherever the code goes, and no file has to be found at run time.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const SOURCES = 'src/ops/status-page/browser';
const OUTPUT = 'dist/ops/status-page';

const [script, style] = await Promise.all([compile('main.ts'), compile('style.css')]);
const html = readFileSync(`${SOURCES}/index.html`, 'utf8')
  .replace('<link rel="stylesheet" href="style.css" />', () => `<style>${style}</style>`)
  .replace('<script type="module" src="main.ts">', () => `<script type="module">${script}`);
const page = { html, scriptHash: hashOf(script), styleHash: hashOf(style) };

mkdirSync(OUTPUT, { recursive: true });
writeFileSync(`${OUTPUT}/built-page.js`, `export const PAGE = ${JSON.stringify(page)};\n`);

async function compile(file: string): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [`${SOURCES}/${file}`],
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome123', 'firefox120', 'safari17.5'],
    write: false,
    logLevel: 'warning',
  });
  return outputFiles.map(({ text }) => text).join('');
}

function hashOf(text: string): string {
  return `sha256-${createHash('sha256').update(text).digest('base64')}`;
}
