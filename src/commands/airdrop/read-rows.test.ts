import { getAddress, toBeHex } from 'ethers';
import { expect, test } from 'vitest';
import { scratchFile } from '../../../test/support/scratch.js';
import { LIMITS, readSheet, rowsFor } from './read-rows.js';

const ANN = '0x70997970c51812dc3a010c7d01b50e0d17dc79c8';
const BEN = '0x3c44cdddb6a900fa2b585dd299e03d12fa4293bc';
const HUGE = 10n ** 30n + 1n;
const CLEAN = `address,amount\n${ANN},5\n${BEN},${HUGE}\n`;

const sheetOf = (content: string | Buffer) => readSheet(scratchFile('rows.csv', content));
const coinsIn = (content: string | Buffer) => rowsFor('fungible', sheetOf(content));

test.for(
  Object.entries({
    semicolons: CLEAN.replaceAll(',', ';'),
    'a byte-order mark and CRLF': `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`,
    "an old Mac's line ends": CLEAN.replaceAll('\n', '\r'),
    "Excel's UTF-16": Buffer.from(`\uFEFF${CLEAN.replaceAll(',', '\t')}`, 'utf16le'),
    quotes: CLEAN.replace(/\w+/g, '"$&"'),
    spaces: CLEAN.replace(/\w+/g, ' $&\u00a0 '),
    'empty rows': `\n,\n${CLEAN.replaceAll('\n', '\n,\n \n')}`,
    'a title': `Rewards, spring; 2 rows\nsep=,\n\n${CLEAN}`,
    'a title with the contract': `Contract,${BEN}\n${CLEAN}`,
    'no header': `${getAddress(ANN)};5\n${BEN};${HUGE}`,
    'other columns': `AMOUNT;Name;Address\n5;Ann, 5" tall;${ANN}\n${HUGE};"Ben;\nJr";${BEN}`,
    'empty cells between tabs': `\taddress\tnote\tamount\n\t${ANN}\t\t5\n\t${BEN}\t7\t${HUGE}`,
    'a trailing delimiter': `address,amount\n${ANN},5,\n${BEN},${HUGE},`,
    'names in a code page': Buffer.from(
      `address,amount,né\n${ANN},5,Zoë\n${BEN},${HUGE}`,
      'latin1',
    ),
  }),
)('a file with %s pays as a clean one', ([, content]) => {
  expect(coinsIn(content)).toMatchObject([
    { to: ANN, amount: 5n },
    { to: BEN, amount: HUGE },
  ]);
});

test.for([
  [`${BEN},"1,000"`, 'the amount must be a whole number in plain digits, below 2^256, not "1,000"'],
  [`${BEN},1,000`, 'it has a cell too many ("000")'],
  [`${BEN},1.000`, 'not "1.000"'],
  [`${BEN},1.23457E+18`, 'not "1.23457E+18"'],
  [`${BEN},-1`, 'not "-1"'],
  [`${BEN},${ANN}`, 'the amount must be'],
  [`${BEN},${2n ** 256n}`, 'below 2^256'],
  [`${BEN},0`, 'the amount is 0'],
  [`${BEN},`, 'the amount is missing'],
  [',5', 'the address is missing'],
  ['Total,5', 'the address must be an address of 40 hex digits, not "Total"'],
  [`${getAddress(BEN).replace('C', 'c')},5`, 'has a wrong checksum'],
  [`0x${'0'.repeat(40)},5`, 'the zero address cannot be paid'],
  [`${getAddress(ANN)},6`, `${ANN} is on line 2 too`],
  [`${BEN},"5`, 'a quote is misplaced or not closed'],
])('the row %s is refused by its line', ([row, fault]) => {
  const read = () => coinsIn(`address,amount\r\n${ANN},5\r\n${row}\r\n`);
  expect(read).toThrow(/^line 3: /);
  expect(read).toThrow(fault);
});

test.for([
  ['', 'it has no rows'],
  ['address,amount\n', 'it has no rows'],
  [
    `wallet,coins\n${ANN},5`,
    'line 1: "wallet coins" is neither an address and an amount, nor a header',
  ],
  [`${ANN.slice(0, -1)},5\n${BEN},5`, 'line 1: the address must be'],
  [`${ANN},1,000\n${BEN},2,500`, 'line 1: it has a cell too many'],
  [
    `${ANN},5\naddress,amount\n${BEN},5`,
    'line 1: a row with an address and an amount is above the header',
  ],
  [`address,amount,Amount\n${ANN},5,6`, 'line 1: two columns are named amount'],
  [`address,amount,note\n${ANN},1,500,\n`, 'line 2: it has a cell too many ("500")'],
  [`address,amount,note\n${ANN},5,"a\n${BEN},5,b"`, 'line 2: a quote is not closed'],
  [`address,amount,note\n${ANN},5,"a\r\nb"\n\n${BEN},x`, 'line 5: the amount'],
  ['PK\x03\x04\0\0', 'it is not text'],
])('the file %j is refused', ([content = '', fault]) => {
  expect(() => coinsIn(content)).toThrow(fault);
});

test('tokenIndex tells tokens apart, and a fungible pool adds them up', () => {
  const sheet = sheetOf(`Token Index,address,amount\n0,${ANN},1\n007,${ANN},2`);
  expect(rowsFor('nonfungible', sheet).map(({ tokenIndex }) => tokenIndex)).toEqual([0n, 7n]);
  expect(rowsFor('fungible', sheet)).toEqual([{ line: 2, to: ANN, amount: 3n }]);
});

test('a file past a limit is refused, and of many faults only the first are listed', () => {
  expect(() => sheetOf('a,b\n'.repeat(LIMITS.rows + 1))).toThrow('it has over 100000 rows');
  expect(() => sheetOf(Buffer.alloc(LIMITS.mebibytes * 2 ** 20 + 1))).toThrow('it has over 16 MiB');
  const rows = Array.from({ length: 30 }, (_, at) => `${toBeHex(at + 1, 20)},x`);
  expect(() => sheetOf(rows.join('\n'))).toThrow(/line 20: [^;]*; and there are more$/);
});
