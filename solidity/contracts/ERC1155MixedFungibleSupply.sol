// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.20;

import {ERC1155MixedFungible} from "./ERC1155MixedFungible.sol";

/// @title The sample contract, with a count of each token
/// @notice Each mint and burn costs one more write to storage.
contract ERC1155MixedFungibleSupply is ERC1155MixedFungible {
    mapping(uint256 id => uint256) public totalSupply;

    constructor(string memory uri_) ERC1155MixedFungible(uri_) {}

    function _update(address from, address to, uint256[] memory ids, uint256[] memory values) internal override {
        super._update(from, to, ids, values);
        for (uint256 i = 0; i < ids.length; i++) {
            if (from == address(0)) totalSupply[ids[i]] += values[i];
            if (to == address(0)) totalSupply[ids[i]] -= values[i];
        }
    }
}
