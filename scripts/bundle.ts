// Folds the compiled dist/main.js and all that it imports into one file. Loading the modules
// one by one would be most of the start-up time.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build, transform, type Plugin } from 'esbuild';

// Swagger names operations and schemas after their classes, which bundling would rename. For the
// whole bundle, `keepNames` costs a tenth of a request, since it names every closure too.
const keepSwaggerNames: Plugin = {
  name: 'keep-swagger-names',
  setup: (bundler) =>
    bundler.onLoad({ filter: /\.(controller|dto|schema)\.js$/ }, async ({ path }) => ({
      contents: (await transform(readFileSync(path, 'utf8'), { keepNames: true })).code,
    })),
};

// Its ES modules let the bundle leave out the validators that we do not use, and their phone book.
// Nest imports the whole of it, for a pipe that we do not use either.
const trimClassValidator: Plugin = {
  name: 'trim-class-validator',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^class-validator$/ }, ({ importer, kind, resolveDir }) =>
      importer.includes('@nestjs')
        ? { external: true }
        : bundler.resolve('class-validator/esm2015/index.js', { kind, resolveDir }),
    ),
};

const { metafile } = await build({
  entryPoints: ['dist/main.js'],
  outfile: 'dist/main.js',
  allowOverwrite: true,
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  format: 'esm',
  metafile: true,
  plugins: [keepSwaggerNames, trimClassValidator],
  // Node keeps the source in memory, comments and all.
  minifyWhitespace: true,
  lineLimit: 120,
  legalComments: 'none',
  external: [
    // It serves files that lie beside its code.
    'swagger-ui-dist',
    // Nest would use these if they were installed.
    '@fastify/multipart',
    '@fastify/view',
    '@nestjs/microservices',
    '@nestjs/platform-express',
    '@nestjs/platform-socket.io',
    'class-transformer',
  ],
  // For the CommonJS packages among them.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  logLevel: 'warning',
});

// The image has these packages only inside the bundle, so their licences go beside it.
const packages = Object.keys(metafile.inputs).flatMap(
  (input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? [],
);
writeFileSync('dist/main.js.LICENSES.txt', [...new Set(packages)].sort().map(licenceOf).join('\n'));

function licenceOf(folder: string): string {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)\b/i.test(file));
  const texts = files.map((file) => readFileSync(`${folder}/${file}`, 'utf8'));
  return [`=== ${name} ${version} (${license})\n`, ...texts].join('\n');
}
