// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.20;

import {IERC1155Factory} from "./IERC1155Factory.sol";

/// @title Fungible and non-fungible pools in one ERC-1155 contract
/// @dev Its ERC-165 id is 0xa1d87d57. Inherited functions do not count towards an id, which is why
/// `create` is declared again. Every `data` is there for FireFly, which reads it from the call.
interface IERC1155MixedFungible is IERC1155Factory {
    function create(bool is_fungible, bytes calldata data) external;

    /// @notice Mints `amounts[i]` to `to[i]`.
    function mintFungible(
        uint256 type_id,
        address[] calldata to,
        uint256[] calldata amounts,
        bytes calldata data
    ) external;

    /// @notice Mints one new token to each entry of `to`.
    function mintNonFungible(uint256 type_id, address[] calldata to, bytes calldata data) external;

    /// @notice As `mintNonFungible`, and gives each new token `token_uri` unless that is empty.
    function mintNonFungibleWithURI(
        uint256 type_id,
        address[] calldata to,
        bytes calldata data,
        string calldata token_uri
    ) external;

    function burn(address from, uint256 id, uint256 amount, bytes calldata data) external;

    function setApprovalForAllWithData(address operator, bool approved, bytes calldata data) external;

    /// @notice The token's own URI if it has one, and otherwise `baseTokenUri()`.
    function uri(uint256 id) external view returns (string memory);

    function baseTokenUri() external view returns (string memory);
}
