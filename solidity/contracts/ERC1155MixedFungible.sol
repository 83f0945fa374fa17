// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.20;

import {ERC1155} from "@openzeppelin/contracts/token/ERC1155/ERC1155.sol";
import {IERC1155MixedFungible} from "./IERC1155MixedFungible.sol";

/// @title The connector's sample contract
/// @notice Anyone may create a pool. Only its creator mints in it; holders and their operators burn.
/// @dev An id is a non-fungible flag (bit 255), a pool number from 1 (bits 128 to 254) and an index
/// (bits 0 to 127). A pool's type id has index 0, and is the only id of a fungible pool.
contract ERC1155MixedFungible is ERC1155, IERC1155MixedFungible {
    uint256 private constant NON_FUNGIBLE = 1 << 255;
    uint256 private constant INDEX_BITS = 128;
    uint256 private constant LAST_INDEX = (1 << INDEX_BITS) - 1;

    /// @notice Who created the pool with this type id.
    mapping(uint256 typeId => address) public creators;

    /// @notice The index of a non-fungible pool's newest token. The first has index 1.
    mapping(uint256 typeId => uint256) public maxIndex;

    mapping(uint256 id => string) private _tokenUris;
    uint256 private _poolCount;

    constructor(string memory uri_) ERC1155(uri_) {}

    function create(bool is_fungible, bytes calldata data) external {
        uint256 typeId = (++_poolCount << INDEX_BITS) | (is_fungible ? 0 : NON_FUNGIBLE);
        creators[typeId] = _msgSender();
        uint256 endId = is_fungible ? typeId : typeId | LAST_INDEX;
        emit TokenPoolCreation(_msgSender(), is_fungible, typeId, endId, data);
    }

    function mintFungible(
        uint256 type_id,
        address[] calldata to,
        uint256[] calldata amounts,
        bytes calldata data
    ) external {
        _checkCreator(type_id);
        require(type_id & NON_FUNGIBLE == 0, "the pool is not fungible");
        if (to.length != amounts.length) revert ERC1155InvalidArrayLength(to.length, amounts.length);
        for (uint256 i = 0; i < to.length; i++) {
            _mint(to[i], type_id, amounts[i], data);
        }
    }

    function mintNonFungible(uint256 type_id, address[] calldata to, bytes calldata data) external {
        _mintNonFungible(type_id, to, data, "");
    }

    function mintNonFungibleWithURI(
        uint256 type_id,
        address[] calldata to,
        bytes calldata data,
        string calldata token_uri
    ) external {
        _mintNonFungible(type_id, to, data, token_uri);
    }

    function burn(address from, uint256 id, uint256 amount, bytes calldata) external {
        if (from != _msgSender() && !isApprovedForAll(from, _msgSender())) {
            revert ERC1155MissingApprovalForAll(_msgSender(), from);
        }
        _burn(from, id, amount);
    }

    function setApprovalForAllWithData(address operator, bool approved, bytes calldata) external {
        _setApprovalForAll(_msgSender(), operator, approved);
    }

    function uri(uint256 id) public view override(ERC1155, IERC1155MixedFungible) returns (string memory) {
        string memory own = _tokenUris[id];
        return bytes(own).length > 0 ? own : baseTokenUri();
    }

    function baseTokenUri() public view returns (string memory) {
        return super.uri(0);
    }

    function supportsInterface(bytes4 interfaceId) public view override returns (bool) {
        return interfaceId == type(IERC1155MixedFungible).interfaceId || super.supportsInterface(interfaceId);
    }

    function _mintNonFungible(
        uint256 typeId,
        address[] calldata to,
        bytes calldata data,
        string memory tokenUri
    ) private {
        _checkCreator(typeId);
        require(typeId & NON_FUNGIBLE != 0, "the pool is fungible");
        // The indexes are taken before any recipient is called, since one may mint in its turn.
        uint256 firstId = typeId + maxIndex[typeId] + 1;
        maxIndex[typeId] += to.length;
        for (uint256 i = 0; i < to.length; i++) {
            if (bytes(tokenUri).length > 0) {
                _tokenUris[firstId + i] = tokenUri;
                emit URI(tokenUri, firstId + i);
            }
            _mint(to[i], firstId + i, 1, data);
        }
    }

    /// @dev A string, since a blockchain connector can show that without knowing this contract.
    function _checkCreator(uint256 typeId) private view {
        require(creators[typeId] == _msgSender(), "only the pool's creator may mint");
    }
}
