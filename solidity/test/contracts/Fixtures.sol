// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.20;

// Stand-ins for the contracts that test/families cannot install. They have no access control.

import {ERC1155} from "@openzeppelin/contracts/token/ERC1155/ERC1155.sol";
import {ERC1155Supply} from "@openzeppelin/contracts/token/ERC1155/extensions/ERC1155Supply.sol";
import {Multicall} from "@openzeppelin/contracts/utils/Multicall.sol";

abstract contract Open is ERC1155("fixture://{id}") {}

abstract contract BurnsBatch is Open {
    function burnBatch(address from, uint256[] calldata ids, uint256[] calldata amounts) external {
        _burnBatch(from, ids, amounts);
    }
}

abstract contract NumbersTokens is Open {
    mapping(uint256 => uint256) private _lastIndex;

    function _mintEach(uint256 typeId, address[] calldata to) internal {
        for (uint256 i = 0; i < to.length; i++) _mint(to[i], typeId + ++_lastIndex[typeId], 1, "");
    }

    function _mintShares(uint256 id, address[] calldata to, uint256[] calldata amounts) internal {
        for (uint256 i = 0; i < to.length; i++) _mint(to[i], id, amounts[i], "");
    }
}

/// Anyone may mint, so a test can write history past the connector.
contract OpenZeppelinLike is BurnsBatch {
    function mint(address to, uint256 id, uint256 amount, bytes calldata data) external {
        _mint(to, id, amount, data);
    }

    function burn(address from, uint256 id, uint256 amount) external {
        _burn(from, id, amount);
    }

    function mintBatch(address to, uint256[] calldata ids, uint256[] calldata amounts, bytes calldata data) external {
        _mintBatch(to, ids, amounts, data);
    }

    function setURI(string calldata template) external {
        _setURI(template);
    }
}

/// Zora before 2.9, when it still had a batch mint.
contract ZoraLike is BurnsBatch {
    function adminMint(address to, uint256 id, uint256 amount, bytes calldata data) external {
        _mint(to, id, amount, data);
    }

    function adminMintBatch(address to, uint256[] calldata ids, uint256[] calldata amounts, bytes calldata data) external {
        _mintBatch(to, ids, amounts, data);
    }
}

contract EnjinLike is NumbersTokens {
    function mint(uint256 id, address[] calldata to, uint256[] calldata amounts) external {
        _mintShares(id, to, amounts);
    }
}

contract EnjinMixedLike is NumbersTokens {
    function mintFungible(uint256 id, address[] calldata to, uint256[] calldata amounts) external {
        _mintShares(id, to, amounts);
    }

    function mintNonFungible(uint256 typeId, address[] calldata to) external {
        _mintEach(typeId, to);
    }
}

/// Has no batch method, and a fallback that would swallow a call to one.
contract MintsOnlyOne is Open {
    function mint(address to, uint256 id, uint256 amount, bytes calldata data) external {
        _mint(to, id, amount, data);
    }

    fallback() external {}
}

/// Has a method that only a METHODS_FILE can describe.
contract Bespoke is Open {
    function issue(uint256 amount, uint256 id, uint8 tier, address to, bytes calldata memo) external {
        require(tier == 2, "wrong tier");
        _mint(to, id, amount, memo);
    }
}

/// The first generation of the sample: a three-argument event, no URIs of its own, no ERC-165 id.
contract FirstSample is NumbersTokens {
    event TokenPoolCreation(address indexed operator, uint256 indexed type_id, bytes data);

    uint256 private _poolCount;

    function create(bool fungible, bytes calldata data) external {
        emit TokenPoolCreation(msg.sender, (++_poolCount << 128) | (fungible ? 0 : uint256(1) << 255), data);
    }

    function mintFungible(uint256 id, address[] calldata to, uint256[] calldata amounts, bytes calldata) external {
        _mintShares(id, to, amounts);
    }

    function mintNonFungible(uint256 typeId, address[] calldata to, bytes calldata) external {
        _mintEach(typeId, to);
    }

    function burn(address from, uint256 id, uint256 amount, bytes calldata) external {
        _burn(from, id, amount);
    }

    function setApprovalForAllWithData(address operator, bool approved, bytes calldata) external {
        setApprovalForAll(operator, approved);
    }
}

/// The second generation: the same event, with the mint that takes a URI and the ERC-165 id.
contract SecondSample is FirstSample {
    function mintNonFungibleWithURI(uint256 typeId, address[] calldata to, bytes calldata, string calldata own) external {
        if (bytes(own).length > 0) _setURI(own);
        _mintEach(typeId, to);
    }

    function supportsInterface(bytes4 id) public view override returns (bool) {
        return id == 0xa1d87d57 || super.supportsInterface(id);
    }
}

/// A game's economy. Id 13 is locked, and id 14 fails with that error's bytes in a text.
contract Game is ERC1155("game://{id}"), ERC1155Supply, Multicall {
    error Locked(uint256 id);

    function mint(address to, uint256 id, uint256 amount, bytes calldata data) external {
        if (id == 13) revert Locked(id);
        if (id == 14) revert(string(abi.encodePacked("hook: ", abi.encodeWithSignature("Error(string)", "too soon"))));
        _mint(to, id, amount, data);
    }

    function mintBatch(address to, uint256[] calldata ids, uint256[] calldata amounts, bytes calldata data) external {
        _mintBatch(to, ids, amounts, data);
    }

    function burn(address from, uint256 id, uint256 amount) external {
        _burn(from, id, amount);
    }

    /// Ids from 500 on have none.
    function uri(uint256 id) public view override returns (string memory) {
        require(exists(id) && id < 500, "no such token");
        return super.uri(id);
    }

    function _update(address from, address to, uint256[] memory ids, uint256[] memory values)
        internal
        override(ERC1155, ERC1155Supply)
    {
        super._update(from, to, ids, values);
    }
}

/// What an upgrade can make of OpenZeppelinLike.
contract RenamedBatch is Open {
    function mint(address to, uint256 id, uint256 amount, bytes calldata data) external {
        _mint(to, id, amount, data);
    }

    function batchMint(address to, uint256[] calldata ids, uint256[] calldata amounts, bytes calldata data) external {
        _mintBatch(to, ids, amounts, data);
    }
}

/// A wallet without ERC-1155's receiver hook, and no token either.
contract Wallet {
    function supportsInterface(bytes4) external pure returns (bool) {
        return false;
    }

    fallback() external {}
}
