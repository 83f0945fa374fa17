import { Interface } from 'ethers/abi';
import { abiEntry } from './abi.js';

const DECLARATIONS = [
  // ERC-6093
  'error ERC1155InsufficientBalance(address sender, uint256 balance, uint256 needed, uint256 tokenId)',
  'error ERC1155InvalidSender(address sender)',
  'error ERC1155InvalidReceiver(address receiver)',
  'error ERC1155MissingApprovalForAll(address operator, address owner)',
  'error ERC1155InvalidApprover(address approver)',
  'error ERC1155InvalidOperator(address operator)',
  'error ERC1155InvalidArrayLength(uint256 idsLength, uint256 valuesLength)',
  // OpenZeppelin's access control and pausing
  'error OwnableUnauthorizedAccount(address account)',
  'error AccessControlUnauthorizedAccount(address account, bytes32 neededRole)',
  'error AccessManagedUnauthorized(address caller)',
  'error EnforcedPause()',
  'error ExpectedPause()',
];

/** Sent with every transaction, so that evmconnect can name a revert. */
export const KNOWN_ERRORS = DECLARATIONS.map(abiEntry);

const errors = new Interface(DECLARATIONS);

/** A selector and whole words. anvil puts ": " between the two. */
const RAW_REVERT = /\b(?:0x)?([\da-f]{8})(?:: )?((?:[\da-f]{64})*)\b/gi;

/** Rewrites the raw revert data in `message` that is a known error, `Error` or `Panic`. */
export function decodeReverts(message: string): string {
  return message.replace(RAW_REVERT, (raw, selector: string, words: string) => {
    try {
      const error = errors.parseError(`0x${selector}${words}`);
      if (!error) return raw;
      const values = error.args.map((value: unknown) => JSON.stringify(String(value)));
      return `${error.name}(${values.join(',')})`;
    } catch {
      // A known selector with arguments that do not fit it: the raw form is all there is to show.
      return raw;
    }
  });
}
