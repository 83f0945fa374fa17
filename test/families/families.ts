import { MaxUint256 } from 'ethers';
import { DAVE } from '../support/chain.js';
import type { Deployed, Owner } from './owner.js';
import { built, linked, soladyToken, solmateMock, upgradeableWizard } from './published.js';

type SingleAndBatch = [single: string, batch: string];

export interface Family {
  name: string;
  /** Afterwards `owner` may mint the ids 1 to 3, and holds none. */
  deploy(owner: Owner): Promise<Deployed>;
  /** The signatures that the chain must see. */
  mint: SingleAndBatch;
  burn: SingleAndBatch;
  /** For the operations whose method is not the assumed one: a `config.method` for each form. */
  named?: { mint?: SingleAndBatch; burn?: SingleAndBatch };
  /** A part of each refusal. `overburn` is absent where it is `overdraw`, `role` where anyone mints. */
  errors: { overdraw: string; overburn?: string; approval: string; role?: string };
}

export const MINT = 'mint(address,uint256,uint256,bytes)';
export const BURN = 'burn(address,uint256,uint256)';
export const EXTENSION_MINT = 'mintExtensionExisting(address[],uint256[],uint256[])';
const BURN_BATCH = 'burnBatch(address,uint256[],uint256[])';
const MINT_TO = 'mintTo(address,uint256,string,uint256)';
const MULTICALL = 'multicall(bytes[])';

const OPENZEPPELIN: Pick<Family, 'mint' | 'burn'> = {
  mint: [MINT, 'mintBatch(address,uint256[],uint256[],bytes)'],
  burn: [BURN, BURN_BATCH],
};
const SOLMATE: Pick<Family, 'mint' | 'burn'> = {
  mint: [MINT, 'batchMint(address,uint256[],uint256[],bytes)'],
  burn: [BURN, 'batchBurn(address,uint256[],uint256[])'],
};

const OPENZEPPELIN_4_ERRORS = {
  overdraw: 'ERC1155: insufficient balance for transfer',
  overburn: 'ERC1155: burn amount exceeds balance',
  approval: 'ERC1155: caller is not token owner or approved',
};
const UNDERFLOW = 'underflow';

const both = (method: string): SingleAndBatch => [method, method];

/** thirdweb numbers its tokens from 0, and makes one only by minting some of it. */
async function withThirdwebIds(owner: Owner, contract: Deployed) {
  for (const id of [0, 1, 2, 3]) {
    await owner.call(contract, 'mintTo', DAVE, MaxUint256, `thirdweb://${id}`, 1);
  }
  return contract;
}

export function deployManifold(owner: Owner) {
  const artifact = built('@manifoldxyz/creator-core-solidity/build/contracts/ERC1155Creator');
  return owner.deploy(artifact, 'Name', 'SYMBOL');
}

export const FAMILIES: Family[] = [
  {
    name: "OpenZeppelin 4's preset",
    deploy: (owner) =>
      owner.deploy(built('openzeppelin-4/build/contracts/ERC1155PresetMinterPauser'), 'oz://{id}'),
    ...OPENZEPPELIN,
    errors: { ...OPENZEPPELIN_4_ERRORS, role: 'must have minter role to mint' },
  },
  {
    name: 'OpenZeppelin 5 behind a proxy',
    deploy: (owner) =>
      owner.deployBehindProxy(upgradeableWizard(), owner.address, owner.address, owner.address),
    ...OPENZEPPELIN,
    errors: {
      overdraw: 'ERC1155InsufficientBalance("0x',
      approval: 'ERC1155MissingApprovalForAll("0x',
      role: 'AccessControlUnauthorizedAccount("0x',
    },
  },
  {
    name: 'Solady',
    deploy: (owner) => owner.deploy(soladyToken()),
    ...SOLMATE,
    errors: {
      overdraw: 'InsufficientBalance()',
      approval: 'NotOwnerNorApproved()',
      role: 'Unauthorized()',
    },
  },
  {
    name: 'Solmate',
    deploy: (owner) => owner.deploy(solmateMock()),
    ...SOLMATE,
    errors: { overdraw: UNDERFLOW, approval: 'NOT_AUTHORIZED' },
  },
  {
    name: "thirdweb's TokenERC1155",
    async deploy(owner) {
      const { address } = owner;
      const artifact = built('@thirdweb-dev/contracts/abi/TokenERC1155');
      const settings = [address, 'Name', 'SYMBOL', '', [], address, address, 0, 0, address];
      return withThirdwebIds(owner, await owner.deployBehindProxy(artifact, ...settings));
    },
    mint: [MINT_TO, MULTICALL],
    burn: OPENZEPPELIN.burn,
    named: { mint: both('mintTo') },
    errors: { ...OPENZEPPELIN_4_ERRORS, role: 'is missing role' },
  },
  {
    name: "thirdweb's ERC1155Base",
    async deploy(owner) {
      const artifact = built('@thirdweb-dev/contracts/abi/ERC1155Base');
      const settings = [owner.address, 'Name', 'SYMBOL', owner.address, 0];
      return withThirdwebIds(owner, await owner.deploy(artifact, ...settings));
    },
    mint: [MINT_TO, 'batchMintTo(address,uint256[],uint256[],string)'],
    burn: OPENZEPPELIN.burn,
    named: { mint: ['mintTo', 'batchMintTo'] },
    errors: {
      overdraw: 'INSUFFICIENT_BAL',
      overburn: 'Not enough tokens owned',
      approval: '!OWNER_OR_APPROVED',
      role: 'Not authorized to mint',
    },
  },
  {
    name: 'Manifold',
    async deploy(owner) {
      const contract = await deployManifold(owner);
      await owner.call(contract, 'mintBaseNew', [DAVE], [1, 1, 1], []);
      return contract;
    },
    mint: both('mintBaseExisting(address[],uint256[],uint256[])'),
    burn: both('burn(address,uint256[],uint256[])'),
    named: { mint: both('mintBaseExisting'), burn: both('burn') },
    errors: { ...OPENZEPPELIN_4_ERRORS, role: 'Must be owner or admin' },
  },
  {
    name: 'Zora',
    async deploy(owner) {
      const zora = (path: string) => built(`@zoralabs/zora-1155-contracts/out/${path}`);
      const library = await owner.deploy(
        zora('ZoraCreator1155Attribution.sol/DelegatedTokenCreation'),
      );
      const artifact = linked(zora('ZoraCreator1155Impl.sol/ZoraCreator1155Impl'), library.address);
      // These four serve sales and upgrades, and only have to be set.
      const logic = await owner.deploy(artifact, DAVE, DAVE, DAVE, DAVE);
      const { address } = await owner.deploy(zora('Zora1155.sol/Zora1155'), logic.address);
      const contract = { address, artifact };
      await owner.call(contract, 'initialize', 'Name', '', [0, 0, DAVE], owner.address, []);
      for (const id of [1, 2, 3]) await owner.call(contract, 'setupNewToken', `zora://${id}`, 1000);
      return contract;
    },
    mint: ['adminMint(address,uint256,uint256,bytes)', MULTICALL],
    burn: both(BURN_BATCH),
    named: { mint: both('adminMint'), burn: both('burnBatch') },
    errors: {
      overdraw: 'ERC1155_INSUFFICIENT_BALANCE_FOR_TRANSFER()',
      overburn: 'ERC1155_BURN_AMOUNT_EXCEEDS_BALANCE()',
      approval: 'ERC1155_CALLER_IS_NOT_TOKEN_OWNER_OR_APPROVED()',
      role: 'UserMissingRoleForToken("0x',
    },
  },
  {
    name: 'Sequence',
    deploy(owner) {
      const name = 'ERC1155MintBurnMockOwned';
      const artifact = built(`@0xsequence/erc-1155/artifacts/contracts/mocks/${name}.sol/${name}`);
      return owner.deploy(artifact, 'Name', 'sequence://');
    },
    mint: SOLMATE.mint,
    burn: ['burn(uint256,uint256)', 'batchBurn(uint256[],uint256[])'],
    named: { burn: ['burn', 'batchBurn'] },
    errors: { overdraw: UNDERFLOW, approval: 'INVALID_OPERATOR', role: 'SENDER_IS_NOT_OWNER' },
  },
];
