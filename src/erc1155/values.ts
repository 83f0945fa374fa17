import { getAddress } from 'ethers/address';
import { plainText, type Format } from '../validation/formats.js';

/** 40 lower-case hex digits behind 0x. */
export type Address = `0x${string}`;

export const ZERO_ADDRESS: Address = `0x${'0'.repeat(40)}`;
export const MAX_UINT256 = (1n << 256n) - 1n;

export const address: Format<Address> = {
  rule: 'an address of 40 hex digits',
  parse: (raw) => {
    if (typeof raw !== 'string') return undefined;
    if (/^0x[\da-f]{40}$/.test(raw)) return raw as Address;
    return /^(0x)?[\da-f]{40}$/i.test(raw) ? `0x${raw.slice(-40).toLowerCase()}` : undefined;
  },
};

/** For an address that a person may have typed. What is stored already is read as `address`. */
export const checkedAddress: Format<Address> = {
  rule: address.rule,
  parse: (raw) => (checksumFault(raw) ? undefined : address.parse(raw)),
  explain: checksumFault,
};

/** Only an address in mixed case has a checksum. */
function checksumFault(raw: unknown): string | undefined {
  if (typeof raw !== 'string' || raw.length > 42) return undefined;
  const digits = /^(?:0[xX])?((?=.*[A-F])(?=.*[a-f])[\da-fA-F]{40})$/.exec(raw)?.[1];
  if (!digits || getAddress(digits.toLowerCase()) === `0x${digits}`) return undefined;
  return `0x${digits} has a wrong checksum, so it may be mistyped`;
}

const signerName = plainText(256);

/** Lower case matters: evmconnect counts nonces per spelling of the sender. */
export const signer: Format<string> = {
  rule: 'an address of 40 hex digits, or a name that the blockchain connector resolves',
  parse: (raw) => {
    const name = signerName.parse(raw);
    const meantAsAddress = name === undefined || /^\s*(0x|$)|^[\da-f]{40}$/i.test(name);
    return checkedAddress.parse(raw) ?? (meantAsAddress ? undefined : name);
  },
  explain: checksumFault,
};

export const uint256: Format<bigint> = {
  rule: 'a whole number from 0 to 2^256-1 in digits (above 2^53-1, as a string)',
  parse: (raw) => {
    if (typeof raw === 'number')
      return Number.isSafeInteger(raw) && raw >= 0 ? BigInt(raw) : undefined;
    if (typeof raw !== 'string' || !/^(\d{1,100}|0x[\da-f]{1,100})$/i.test(raw)) return undefined;
    const value = BigInt(raw);
    return value <= MAX_UINT256 ? value : undefined;
  },
};

export type Block = bigint | 'latest';

export const blockNumber: Format<bigint> = {
  rule: 'a block number',
  parse: (raw) => {
    const value = uint256.parse(raw);
    return value !== undefined && value < 1n << 63n ? value : undefined;
  },
};

export const block: Format<Block> = {
  rule: 'a block number or "latest"',
  parse: (raw) => (raw === 'latest' ? raw : blockNumber.parse(raw)),
};

/** Checks a value against `format` but keeps its spelling, which a locator must preserve. */
export function spelled({ rule, parse, explain }: Format): Format<string> {
  return { rule, explain, parse: (raw) => (parse(raw) === undefined ? undefined : String(raw)) };
}

/** Old versions of ethconnect fail on empty bytes, so one zero byte stands for none. */
const NO_DATA = '0x00';

export function encodeData(text: string): string {
  return text === '' ? NO_DATA : `0x${Buffer.from(text).toString('hex')}`;
}

export function decodeData(hex: unknown): string {
  if (typeof hex !== 'string' || hex === NO_DATA) return '';
  return Buffer.from(hex.replace(/^0x/, ''), 'hex').toString();
}
