// Folds the compiled dist/main.js and all that it imports into one file. Loading the modules
// one by one would be most of the start-up time.
import { build } from 'esbuild';
// The bundle takes in what this writes.
import './build-status-page.js';

await build({
  entryPoints: ['dist/main.js'],
  outfile: 'dist/main.js',
  allowOverwrite: true,
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  format: 'esm',
  // Swagger names its schemas after their classes.
  keepNames: true,
  // Node keeps the source in memory, comments and all.
  minifyWhitespace: true,
  lineLimit: 120,
  legalComments: 'external',
  external: [
    // These read files that lie beside their code.
    'swagger-ui-dist',
    'pino-pretty',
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
