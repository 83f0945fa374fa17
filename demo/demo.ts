// A fungible and a non-fungible pool from creation to burn, as a client of the connector sees them.
import { on, once } from 'node:events';
import { WebSocket } from 'ws';
import { startSandbox } from '../dist/sandbox/sandbox.js';

const sandbox = await startSandbox({ PORT: '0', LOG_LEVEL: 'error' });
const [alice, bob] = sandbox.accounts;
const namespace = 'demo';

const socket = new WebSocket(`${sandbox.url.replace('http', 'ws')}/api/ws`);
const events = readEvents(on(socket, 'message'));
await once(socket, 'open');
socket.send(JSON.stringify({ type: 'start', namespace }));

for (const type of ['fungible', 'nonfungible']) {
  console.log(`\n== A ${type} pool`);
  await post('createpool', { type });
  const { poolLocator } = await nextEvent();
  await post('activatepool', { poolLocator, poolData: namespace });
  await nextEvent();

  // The contract numbers non-fungible tokens from 1. A fungible pool ignores tokenIndex.
  const one = { poolLocator, tokenIndex: '1', amount: '1' };
  await post('mint', { poolLocator, to: alice, amount: '2', data: 'a note' });
  await nextEvent();
  if (type === 'nonfungible') await nextEvent();
  await post('transfer', { ...one, from: alice, to: bob });
  await nextEvent();
  await printBalances(poolLocator);
  await post('burn', { ...one, from: bob, signer: bob });
  await nextEvent();
  await printBalances(poolLocator);
}

socket.close();
await sandbox.stop();

async function post(route: string, fields: object) {
  const body = JSON.stringify({ namespace, signer: alice, ...fields });
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(`${sandbox.url}/api/v1/${route}`, { method: 'POST', headers, body });
  print(`POST /${route}`, fields, `-> ${response.status}`);
  if (!response.ok) throw new Error(await response.text());
}

async function printBalances(poolLocator: string) {
  for (const [name, account] of Object.entries({ alice, bob })) {
    const query = new URLSearchParams({ poolLocator, account: String(account), tokenIndex: '1' });
    const response = await fetch(`${sandbox.url}/api/v1/balance?${query}`);
    print(`  balance of ${name}`, (await response.json()) as object);
  }
}

/** Acks each batch once all of it has been handled: until then it would be delivered again. */
async function* readEvents(messages: AsyncIterable<Buffer[]>) {
  for await (const [bytes] of messages) {
    const frame = JSON.parse(String(bytes));
    if (frame.event === 'receipt') console.log('  receipt', frame.data.headers.type);
    if (frame.event !== 'batch') continue;
    yield* frame.data.events;
    socket.send(JSON.stringify({ type: 'ack', id: frame.id }));
  }
}

async function nextEvent() {
  const { event, data } = (await events.next()).value;
  const { type, from, to, amount, tokenIndex, uri } = data;
  print(`  ${event}`, { type, from, to, amount, tokenIndex, uri, data: data.data || undefined });
  return data;
}

/** With locators, addresses and ids cut short, to keep each line readable. */
function print(label: string, fields: object, ...rest: string[]) {
  const json = JSON.stringify(fields).replace(/address=[^"]+|[\da-fx]{40,}/g, (long) => {
    return `${long.slice(0, 8)}..${long.slice(-7)}`;
  });
  console.log(label, json, ...rest);
}
