import { AbiCoder, ErrorFragment, type ParamType } from 'ethers/abi';
import { unlessMalformed } from '../validation/json.js';
import { KNOWN_ERRORS } from './known-errors.js';

/** A selector and whole words. anvil puts ": " between the two. */
const RAW_REVERT = /\b(?:0x)?([\da-f]{8})(?:: )?((?:[\da-f]{64})*)\b/gi;
const BEFORE_CUSTOM_ERROR = /(reverted:|custom error:?) $/;
/** What Go's JSON makes of each byte that is not UTF-8. */
const LOST_BYTE = '\ufffd';
/** In hex digits. */
const [SELECTOR, WORD] = [8, 64];
/** Errors wrap errors, and their writer decides how deep. */
const DEEPEST = 4;

const HINTS: [error: RegExp, hint: string][] = [
  // Solmate and Sequence leave an overdraw to Solidity's checked arithmetic.
  [/Panic\("17"\)(?!:)/g, 'overflow or underflow, as when an amount exceeds the balance'],
  [
    /(ERC1155InvalidReceiver\("0x(?!0{40})\w+"\)|TransferToNonERC1155ReceiverImplementer\(\))(?!:)/g,
    'a contract must accept tokens with onERC1155Received',
  ],
];

/** A missing method reverts in the same way. */
export function hasNoReason(message: string): boolean {
  return /reverted\W*(0x)?$/i.test(message);
}

/** Postgres cannot store a NUL, and core 1.4 retries that for ever. */
export function printable(text: string): string {
  const codeOf = (character: string): string => character.charCodeAt(0).toString(16);
  return text.replace(/[\p{Cc}\p{Cs}]/gu, (one) => `\\u${codeOf(one).padStart(4, '0')}`);
}

/** Makes readable what a contract has reverted with. */
export class Reverts {
  private readonly errors: ErrorFragment[];

  /** @param added the signatures of a contract's own errors */
  constructor(added: string[] = []) {
    const all = ['Error(string)', 'Panic(uint256)', ...KNOWN_ERRORS, ...added];
    this.errors = all.map((signature) => ErrorFragment.from(signature));
  }

  /** `message`, printable and with each error in it decoded that is known. */
  explain(message: string): string {
    const decoded = this.unwrap(toHex(message), 0).replace(
      RAW_REVERT,
      (raw: string, selector: string, words: string, at: number, whole: string) => {
        const known = this.decode((selector + words).toLowerCase(), 0);
        if (known || !BEFORE_CUSTOM_ERROR.test(whole.slice(0, at))) return known ?? raw;
        if (this.errorsFor(selector).length > 0) return raw;
        // First, since core shows only the start of a message.
        return `an error that METHODS_FILE can decode, if you add its signature: ${raw}`;
      },
    );
    const hinted = HINTS.reduce(
      (text, [error, hint]) => text.replace(error, `$&: ${hint}`),
      decoded,
    );
    return printable(hinted);
  }

  /**
   * The text of those bytes, with the error decoded that it ends in, if a contract has put one there.
   * @param hex with "??" for each lost byte
   */
  private unwrap(hex: string, depth: number): string {
    // The selector is followed by a word, which nearly always starts with a zero.
    const last = /^(?:(?!00)..)*/.exec(hex)?.[0].length ?? 0;
    for (let at = Math.max(0, last - SELECTOR); at < last; at += 2) {
      const isPlainText = /^([2-7].)*$/.test(hex.slice(at));
      const decoded = isPlainText ? undefined : this.decode(hex.slice(at), depth);
      if (decoded) return toText(hex.slice(0, at)) + decoded;
    }
    return toText(hex);
  }

  /** @param hex with "??" for each lost byte */
  private decode(hex: string, depth: number): string | undefined {
    const [error, rival] = this.errorsFor(hex.slice(0, SELECTOR));
    if (!error || depth > DEEPEST || (rival && rival.selector !== error.selector)) return undefined;
    const words = hex.slice(SELECTOR);
    // For a known selector with arguments that do not fit it, the raw form is all there is to show.
    const values = unlessMalformed(() =>
      error.name === 'Error'
        ? [JSON.stringify(this.unwrap(contentOf(words), depth + 1))]
        : this.valuesOf(error, words, depth),
    );
    return values && `${error.name}(${values.join(',')})`;
  }

  private valuesOf({ inputs }: ErrorFragment, words: string, depth: number): string[] {
    const decodeWith = (filler: string): unknown[] =>
      AbiCoder.defaultAbiCoder().decode(inputs, `0x${words.replaceAll('??', filler)}`);
    const [low, high] = [decodeWith('80'), decodeWith('81')];
    return inputs.map((input, at) => {
      if (String(low[at]) === String(high[at])) return this.show(input, low[at], depth);
      const word = words.slice(at * WORD, (at + 1) * WORD);
      return `"0x${input.type === 'address' ? word.slice(-40) : word.replace(/^(00)+/, '')}"`;
    });
  }

  private show({ type }: ParamType, value: unknown, depth: number): string {
    const inner = type === 'bytes' ? this.decode(String(value).slice(2), depth + 1) : undefined;
    const text = type === 'address' ? String(value).toLowerCase() : String(value);
    return inner ?? JSON.stringify(text);
  }

  private errorsFor(selector: string): ErrorFragment[] {
    if (selector.length < SELECTOR || /^\?+$/.test(selector)) return [];
    const pattern = new RegExp(`^0x${selector.replaceAll('??', '[89a-f].')}$`, 'i');
    return this.errors.filter((error) => pattern.test(error.selector));
  }
}

function toHex(text: string): string {
  const parts = text.split(LOST_BYTE).map((part) => Buffer.from(part).toString('hex'));
  return parts.join('??');
}

function toText(hex: string): string {
  return Buffer.from(hex.replaceAll('??', 'ff'), 'hex').toString();
}

/** Of an `Error`. Its length may be a lost byte, so the padding is told by being zeros. */
function contentOf(words: string): string {
  if (words.length < 2 * WORD || parseInt(words.slice(0, WORD), 16) !== WORD / 2)
    throw new Error('it is no string');
  const [length, content] = [words.slice(WORD, 2 * WORD), words.slice(2 * WORD)];
  return length.includes('?')
    ? content.replace(/(00){1,31}$/, '')
    : content.slice(0, 2 * parseInt(length, 16));
}
