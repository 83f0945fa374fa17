// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.20;

/// @title A contract in which the connector can create pools
interface IERC1155Factory {
    /// @notice A new pool has the ids from `start_id` to `end_id`, both included.
    /// @param data The `data` of the call, unchanged: FireFly finds its request by it.
    event TokenPoolCreation(
        address indexed operator,
        bool indexed is_fungible,
        uint256 start_id,
        uint256 end_id,
        bytes data
    );

    /// @notice Creates a pool, and emits `TokenPoolCreation`.
    function create(bool is_fungible, bytes calldata data) external;
}
