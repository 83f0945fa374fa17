import { expect, test } from 'vitest';
import { parseFrame } from './parse-frame.js';

test.for(['plain', 'é', '猫 🐈'])('the text %s comes out as it went in', (text) => {
  expect(parseFrame(Buffer.from(JSON.stringify({ text })))).toEqual({ text });
});
