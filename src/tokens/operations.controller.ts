import { Body, Controller, type Type } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { Accepted } from '../api/answers.schema.js';
import { ApiRoute } from '../api/api-route.js';
import { ALICE, BOB, NAMESPACE, POOL_LOCATOR } from '../api/examples.js';
import { CurrentCall } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import { abiEntry } from '../erc1155/abi.js';
import { OperationsService } from './operations.service.js';
import { CheckInterfaceResponse } from './tokens.schema.js';
import {
  ApprovalRequest,
  BurnRequest,
  CheckInterfaceRequest,
  MintRequest,
  TransferRequest,
} from './write.dto.js';

const BURN = abiEntry('function burn(address from, uint256 id, uint256 amount)');

function Transaction(path: string, summary: string, type: Type, example: object): MethodDecorator {
  return ApiRoute(`POST ${path}`, summary, {
    answers: [[202, 'Accepted. A receipt and the events follow on the socket.', Accepted]],
    body: [type, { namespace: NAMESPACE, poolLocator: POOL_LOCATOR, signer: ALICE, ...example }],
  });
}

@ApiTags('tokens')
@Controller('api/v1')
export class OperationsController {
  constructor(private readonly operations: OperationsService) {}

  @Transaction('mint', 'Mint tokens', MintRequest, { to: ALICE, amount: '10' })
  mint(@Body() request: MintRequest, @CurrentCall() call: Call): Promise<Accepted> {
    return this.operations.mint(request, call);
  }

  @Transaction('transfer', 'Transfer tokens', TransferRequest, {
    from: ALICE,
    to: BOB,
    amount: '3',
  })
  transfer(@Body() request: TransferRequest, @CurrentCall() call: Call): Promise<Accepted> {
    return this.operations.transfer(request, call);
  }

  @Transaction('burn', 'Burn tokens', BurnRequest, { from: ALICE, amount: '1' })
  burn(@Body() request: BurnRequest, @CurrentCall() call: Call): Promise<Accepted> {
    return this.operations.burn(request, call);
  }

  @Transaction('approval', 'Approve or revoke an operator', ApprovalRequest, {
    operator: BOB,
    approved: true,
  })
  approve(@Body() request: ApprovalRequest, @CurrentCall() call: Call): Promise<Accepted> {
    return this.operations.approve(request, call);
  }

  @ApiRoute('POST checkinterface', 'Find the usable methods of an ABI', {
    answers: [[200, 'For each operation, the usable entries, best first.', CheckInterfaceResponse]],
    body: [CheckInterfaceRequest, { poolLocator: POOL_LOCATOR, format: 'abi', methods: [BURN] }],
  })
  checkInterface(@Body() request: CheckInterfaceRequest): CheckInterfaceResponse {
    return this.operations.checkInterface(request);
  }
}
