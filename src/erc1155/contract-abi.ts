import { abiEntry, signatureOf } from './abi.js';

/**
 * Parameter names are not on chain: a log is decoded with the names its listener was given.
 * These are the names that existing listeners have, whatever the contract calls them.
 */
export const EVENTS = {
  TokenPoolCreation: abiEntry(
    'event TokenPoolCreation(address indexed operator, uint256 indexed type_id, bytes data)',
  ),
  TokenPoolCreationV2: abiEntry(
    'event TokenPoolCreation(address indexed operator, bool indexed is_fungible, uint256 start_id, uint256 end_id, bytes data)',
  ),
  TransferSingle: abiEntry(
    'event TransferSingle(address indexed operator, address indexed from, address indexed to, uint256 id, uint256 value)',
  ),
  TransferBatch: abiEntry(
    'event TransferBatch(address indexed operator, address indexed from, address indexed to, uint256[] ids, uint256[] values)',
  ),
  ApprovalForAll: abiEntry(
    'event ApprovalForAll(address indexed account, address indexed operator, bool approved)',
  ),
};

/** An event's name in the names of listeners, which tells the two creation events apart. */
export type Label = keyof typeof EVENTS;

export const CREATION_LABELS: Label[] = ['TokenPoolCreation', 'TokenPoolCreationV2'];
export const TRANSFER_LABELS: Label[] = ['TransferSingle', 'TransferBatch'];
export const POOL_LABELS = Object.keys(EVENTS) as Label[];
export const LABELS_BY_SIGNATURE = new Map(
  POOL_LABELS.map((label) => [signatureOf(EVENTS[label]), label]),
);

export const CREATE = abiEntry('function create(bool is_fungible, bytes data)');

/** Each has one unnamed result, which the blockchain connectors call `output`. */
export const READS = {
  supportsInterface: abiEntry('function supportsInterface(bytes4 id) view returns (bool)'),
  uri: abiEntry('function uri(uint256 id) view returns (string)'),
  balanceOf: abiEntry('function balanceOf(address account, uint256 id) view returns (uint256)'),
  balanceOfBatch: abiEntry(
    'function balanceOfBatch(address[] accounts, uint256[] ids) view returns (uint256[])',
  ),
  totalSupply: abiEntry('function totalSupply(uint256 id) view returns (uint256)'),
  isApprovedForAll: abiEntry(
    'function isApprovedForAll(address account, address operator) view returns (bool)',
  ),
};

export const ERC1155_INTERFACE_ID = '0xd9b67a26';
/** The ERC-165 id of the sample contract's `IERC1155MixedFungible`. */
export const SAMPLE_INTERFACE_ID = '0xa1d87d57';
