// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.20;

import {Ownable} from "solady/src/auth/Ownable.sol";
import {ERC1155} from "solady/src/tokens/ERC1155.sol";

/// Solady's package has no contract to deploy. This one only makes its internal methods public.
contract SoladyToken is ERC1155, Ownable {
    constructor() {
        _initializeOwner(msg.sender);
    }

    function uri(uint256) public pure override returns (string memory) {
        return "solady://{id}";
    }

    function mint(address to, uint256 id, uint256 amount, bytes calldata data) external onlyOwner {
        _mint(to, id, amount, data);
    }

    function batchMint(address to, uint256[] calldata ids, uint256[] calldata amounts, bytes calldata data) external onlyOwner {
        _batchMint(to, ids, amounts, data);
    }

    function burn(address from, uint256 id, uint256 amount) external {
        _burn(msg.sender, from, id, amount);
    }

    function batchBurn(address from, uint256[] calldata ids, uint256[] calldata amounts) external {
        _batchBurn(msg.sender, from, ids, amounts);
    }
}
