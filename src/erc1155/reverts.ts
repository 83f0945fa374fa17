import { Interface, type ParamType } from 'ethers/abi';

/** What a mint, a burn, a transfer or an approval can revert with. */
const errors = new Interface([
  // ERC-6093
  'error ERC1155InsufficientBalance(address sender, uint256 balance, uint256 needed, uint256 tokenId)',
  'error ERC1155InvalidSender(address sender)',
  'error ERC1155InvalidReceiver(address receiver)',
  'error ERC1155MissingApprovalForAll(address operator, address owner)',
  'error ERC1155InvalidApprover(address approver)',
  'error ERC1155InvalidOperator(address operator)',
  'error ERC1155InvalidArrayLength(uint256 idsLength, uint256 valuesLength)',
  // OpenZeppelin's access control, pausing and multicall
  'error OwnableUnauthorizedAccount(address account)',
  'error AccessControlUnauthorizedAccount(address account, bytes32 neededRole)',
  'error AccessManagedUnauthorized(address caller)',
  'error EnforcedPause()',
  'error ExpectedPause()',
  'error FailedCall()',
  'error FailedInnerCall()',
  // Solady
  'error AccountBalanceOverflow()',
  'error ArrayLengthsMismatch()',
  'error EnumerableRolesUnauthorized()',
  'error InsufficientBalance()',
  'error NotOwnerNorApproved()',
  'error TransferToNonERC1155ReceiverImplementer()',
  'error TransferToZeroAddress()',
  'error Unauthorized()',
  // thirdweb
  'error BatchMintInvalidTokenId(uint256 tokenId)',
  'error NFTMetadataInvalidUrl()',
  'error OwnableUnauthorized()',
  'error PermissionsUnauthorizedAccount(address account, bytes32 neededRole)',
  // Zora
  'error Burn_NotOwnerOrApproved(address operator, address user)',
  'error CannotMintMoreTokens(uint256 tokenId, uint256 quantity, uint256 totalMinted, uint256 maxSupply)',
  'error ERC1155_BURN_AMOUNT_EXCEEDS_BALANCE()',
  'error ERC1155_BURN_FROM_ZERO_ADDRESS()',
  'error ERC1155_CALLER_IS_NOT_TOKEN_OWNER_OR_APPROVED()',
  'error ERC1155_ERC1155RECEIVER_REJECTED_TOKENS()',
  'error ERC1155_INSUFFICIENT_BALANCE_FOR_TRANSFER()',
  'error ERC1155_MINT_TO_ZERO_ADDRESS()',
  'error ERC1155_SETTING_APPROVAL_FOR_SELF()',
  'error ERC1155_TRANSFER_TO_NON_ERC1155RECEIVER_IMPLEMENTER()',
  'error ERC1155_TRANSFER_TO_ZERO_ADDRESS()',
  'error UserMissingRoleForToken(address user, uint256 tokenId, uint256 role)',
]);

/** A selector and whole words. anvil puts ": " between the two. */
const RAW_REVERT = /\b(?:0x)?([\da-f]{8})(?:: )?((?:[\da-f]{64})*)\b/gi;

/** Solmate and Sequence leave an overdraw to Solidity's checked arithmetic. */
const ARITHMETIC_PANIC = /Panic\("17"\)(?!:)/g;

/** Rewrites the raw revert data in `message` that is a known error, `Error` or `Panic`. */
export function decodeReverts(message: string): string {
  return message
    .replace(RAW_REVERT, (raw, selector: string, words: string) => decode(selector + words) ?? raw)
    .replace(ARITHMETIC_PANIC, '$&: overflow or underflow, as when an amount exceeds the balance');
}

function decode(hex: string): string | undefined {
  try {
    const error = errors.parseError(`0x${hex}`);
    if (!error) return undefined;
    const values = error.fragment.inputs.map((input, at) => show(input, error.args[at]));
    return `${error.name}(${values.join(',')})`;
  } catch {
    // A known selector with arguments that do not fit it: the raw form is all there is to show.
    return undefined;
  }
}

function show({ type }: ParamType, value: unknown): string {
  return JSON.stringify(type === 'address' ? String(value).toLowerCase() : String(value));
}
