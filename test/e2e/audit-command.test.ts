import { expect, test } from 'vitest';
import { startAudit } from '../support/audit.js';
import { freePort } from '../support/http.js';
import { scratchFolder } from '../support/scratch.js';

const audit = (flags: string[], env = {}) => startAudit(flags, env, scratchFolder()).outcome;

test('--help explains it', async () => {
  const { code, stdout } = await audit(['--help']);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^Usage: fftokens-erc1155 audit/)]);
});

test('every fault of the flags and the credentials is named at once', async () => {
  const flags = ['--connector', 'http://ann:secret@127.0.0.1', '--namespace', 'a/b'];
  const { code, stderr } = await audit(flags, { CORE_USERNAME: 'ann' });
  expect(stderr.split('\n  - ')).toEqual([
    'Cannot audit:',
    '--core is required',
    expect.stringMatching(/^--namespace must be /),
    'CORE_PASSWORD is required with CORE_USERNAME',
    '--connector must have no credentials in it: they come from the environment\n',
  ]);
  expect(code).toBe(2);
});

test('--json gives JSON also when it cannot audit', async () => {
  const url = `http://127.0.0.1:${await freePort()}`;
  const faults = { '--colour': "Unknown option '--colour'", [`--core=${url}`]: 'no answer from' };
  for (const [flag, fault] of Object.entries(faults)) {
    expect(await audit([flag, '--json'], { ETHCONNECT_URL: url })).toMatchObject({
      code: 2,
      report: { verdict: 'unknown', pools: [], errors: [expect.stringContaining(fault)] },
    });
  }
});

test('without core it cannot tell', async () => {
  const url = `http://127.0.0.1:${await freePort()}`;
  const { code, stderr } = await audit(['--core', url], { ETHCONNECT_URL: url });
  expect([code, stderr]).toEqual([2, expect.stringContaining(`no answer from core at ${url}`)]);
});
