// `npm run start:dev`: compiles on every change, and starts afresh whenever that finds no error.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import ts from 'typescript';

let service: ChildProcess | undefined;
// One step at a time, since the old process must let go of its port first.
let steps = Promise.resolve();

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    steps = steps.then(stop).then(() => process.exit(0));
  });
}

ts.createWatchProgram(
  ts.createWatchCompilerHost('tsconfig.build.json', {}, ts.sys, undefined, undefined, onStatus),
);

function onStatus(status: ts.Diagnostic, newLine: string, _: unknown, errors?: number): void {
  console.log(ts.flattenDiagnosticMessageText(status.messageText, newLine));
  if (errors === 0) steps = steps.then(stop).then(start);
}

function start(): void {
  const args = ['dist/sandbox/start.js', ...process.argv.slice(2)];
  service = spawn(process.execPath, args, { stdio: 'inherit' });
}

async function stop(): Promise<void> {
  if (service?.kill()) await once(service, 'exit');
}
