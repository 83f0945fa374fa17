import type { PoolType } from './sample-layout.js';
import { MAX_UINT256 } from './values.js';

export const OPERATIONS = ['approval', 'burn', 'mint', 'transfer'] as const;
export type Operation = (typeof OPERATIONS)[number];

/** The values that an argument can be given, with the Solidity type of each. */
export const ARGUMENT_TYPES = {
  from: 'address',
  to: 'address',
  operator: 'address',
  approved: 'bool',
  data: 'bytes',
  uri: 'string',
  id: 'uint256',
  amount: 'uint256',
  // Lists with one entry for each item of the request.
  recipients: 'address[]',
  ids: 'uint256[]',
  amounts: 'uint256[]',
  // For a contract that numbers its own non-fungible tokens.
  startId: 'uint256',
  recipientPerToken: 'address[]',
} as const;

export type ArgumentName = keyof typeof ARGUMENT_TYPES;
export type Argument = ArgumentName | { constant: string | boolean };

/** How to do one operation with one method. The rows of `METHODS_FILE` have this form too. */
export interface MethodRow {
  operation: Operation;
  signature: string;
  args: Argument[];
  /** Only for pools of this type. */
  pool?: PoolType;
  /** The single method that this one is the batch companion of. */
  batchOf?: string;
  /** An id with a special meaning to the method, which is therefore never sent. */
  reservedId?: bigint;
}

const APPROVE_WITH_DATA = 'setApprovalForAllWithData(address,bool,bytes)';
const APPROVE = 'setApprovalForAll(address,bool)';
const BURN_WITH_DATA = 'burn(address,uint256,uint256,bytes)';
const BURN = 'burn(address,uint256,uint256)';
const BURN_OWN = 'burn(uint256,uint256)';
const MINT_FUNGIBLE = 'mintFungible(uint256,address[],uint256[],bytes)';
const MINT_NFT_WITH_URI = 'mintNonFungibleWithURI(uint256,address[],bytes,string)';
const MINT_NFT = 'mintNonFungible(uint256,address[],bytes)';
const MINT = 'mint(address,uint256,uint256,bytes)';
const MINT_TO = 'mintTo(address,uint256,string,uint256)';
const ADMIN_MINT = 'adminMint(address,uint256,uint256,bytes)';
const TRANSFER = 'safeTransferFrom(address,address,uint256,uint256,bytes)';
const TRANSFER_BATCH = 'safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)';

/** Every ERC-1155 contract has these. */
export const STANDARD_METHODS = [APPROVE, TRANSFER, TRANSFER_BATCH];

/** What a contract is taken to have when no interface says otherwise. */
export const ASSUMED_METHODS = {
  sample: [APPROVE_WITH_DATA, BURN_WITH_DATA, MINT_FUNGIBLE, MINT_NFT_WITH_URI, MINT_NFT, TRANSFER],
  oldestSample: [APPROVE_WITH_DATA, BURN_WITH_DATA, MINT_FUNGIBLE, MINT_NFT, TRANSFER],
  standard: [APPROVE, BURN, MINT, TRANSFER],
};

/** thirdweb reads this id as "make a new token". */
const NEW_TOKEN = MAX_UINT256;

/** Within an operation, best first. */
// prettier-ignore
export const BUILT_IN_ROWS: MethodRow[] = [
  // The sample contract
  { operation: 'approval', signature: APPROVE_WITH_DATA, args: ['operator', 'approved', 'data'] },
  { operation: 'burn', signature: BURN_WITH_DATA, args: ['from', 'id', 'amount', 'data'] },
  { operation: 'mint', signature: MINT_FUNGIBLE, args: ['id', 'recipients', 'amounts', 'data'], pool: 'fungible' },
  { operation: 'mint', signature: MINT_NFT_WITH_URI, args: ['startId', 'recipientPerToken', 'data', 'uri'], pool: 'nonfungible' },
  { operation: 'mint', signature: MINT_NFT, args: ['startId', 'recipientPerToken', 'data'], pool: 'nonfungible' },

  // The standard
  { operation: 'approval', signature: APPROVE, args: ['operator', 'approved'] },
  { operation: 'transfer', signature: TRANSFER, args: ['from', 'to', 'id', 'amount', 'data'] },
  { operation: 'transfer', signature: TRANSFER_BATCH, args: ['from', 'to', 'ids', 'amounts', 'data'], batchOf: TRANSFER },

  // OpenZeppelin. Most of the families below share some of these.
  { operation: 'mint', signature: MINT, args: ['to', 'id', 'amount', 'data'] },
  { operation: 'mint', signature: 'mintBatch(address,uint256[],uint256[],bytes)', args: ['to', 'ids', 'amounts', 'data'], batchOf: MINT },
  { operation: 'burn', signature: BURN, args: ['from', 'id', 'amount'] },
  { operation: 'burn', signature: 'burnBatch(address,uint256[],uint256[])', args: ['from', 'ids', 'amounts'], batchOf: BURN },

  // thirdweb
  { operation: 'mint', signature: MINT_TO, args: ['to', 'id', 'uri', 'amount'], reservedId: NEW_TOKEN },
  { operation: 'mint', signature: 'batchMintTo(address,uint256[],uint256[],string)', args: ['to', 'ids', 'amounts', { constant: '' }], batchOf: MINT_TO, reservedId: NEW_TOKEN },

  // Solady and Solmate
  { operation: 'mint', signature: 'batchMint(address,uint256[],uint256[],bytes)', args: ['to', 'ids', 'amounts', 'data'], batchOf: MINT },
  { operation: 'burn', signature: 'batchBurn(address,uint256[],uint256[])', args: ['from', 'ids', 'amounts'], batchOf: BURN },

  // Manifold
  { operation: 'mint', signature: 'mintBaseExisting(address[],uint256[],uint256[])', args: ['recipients', 'ids', 'amounts'] },
  { operation: 'mint', signature: 'mintExtensionExisting(address[],uint256[],uint256[])', args: ['recipients', 'ids', 'amounts'] },
  { operation: 'burn', signature: 'burn(address,uint256[],uint256[])', args: ['from', 'ids', 'amounts'] },

  // Zora
  { operation: 'mint', signature: ADMIN_MINT, args: ['to', 'id', 'amount', 'data'] },
  { operation: 'mint', signature: 'adminMintBatch(address,uint256[],uint256[],bytes)', args: ['to', 'ids', 'amounts', 'data'], batchOf: ADMIN_MINT },

  // Enjin
  { operation: 'mint', signature: 'mint(uint256,address[],uint256[])', args: ['id', 'recipients', 'amounts'] },
  { operation: 'mint', signature: 'mintFungible(uint256,address[],uint256[])', args: ['id', 'recipients', 'amounts'], pool: 'fungible' },
  { operation: 'mint', signature: 'mintNonFungible(uint256,address[])', args: ['startId', 'recipientPerToken'], pool: 'nonfungible' },

  // Sequence. With no `from`, these burn the signer's own tokens.
  { operation: 'burn', signature: BURN_OWN, args: ['id', 'amount'] },
  { operation: 'burn', signature: 'batchBurn(uint256[],uint256[])', args: ['ids', 'amounts'], batchOf: BURN_OWN },
];
