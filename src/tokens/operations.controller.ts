import { Body, Controller, Post, type Type } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { ApiRoute } from '../api/api-route.js';
import { ALICE, BOB, NAMESPACE, POOL_LOCATOR } from '../api/examples.js';
import { CurrentCall } from '../api/request-call.js';
import { Accepted } from '../api/submission.js';
import type { Call } from '../blockchain/call.js';
import { abiEntry } from '../erc1155/abi.js';
import { OperationsService } from './operations.service.js';
import {
  ApprovalRequest,
  BurnRequest,
  CheckInterfaceRequest,
  CheckInterfaceResponse,
  MintRequest,
  TransferRequest,
} from './write.dto.js';

function TransactionRoute(summary: string, type: Type, example: object): MethodDecorator {
  return ApiRoute({
    summary,
    answers: [[202, 'Accepted. A receipt and the events follow on the socket.', Accepted]],
    body: [type, { namespace: NAMESPACE, poolLocator: POOL_LOCATOR, signer: ALICE, ...example }],
  });
}

@ApiTags('tokens')
@Controller('api/v1')
export class OperationsController {
  constructor(private readonly operations: OperationsService) {}

  @Post('mint')
  @TransactionRoute('Mint tokens', MintRequest, { to: ALICE, amount: '10' })
  mint(@Body() request: MintRequest, @CurrentCall() call: Call): Promise<Accepted> {
    return this.operations.mint(request, call);
  }

  @Post('transfer')
  @TransactionRoute('Transfer tokens', TransferRequest, { from: ALICE, to: BOB, amount: '3' })
  transfer(@Body() request: TransferRequest, @CurrentCall() call: Call): Promise<Accepted> {
    return this.operations.transfer(request, call);
  }

  @Post('burn')
  @TransactionRoute('Burn tokens', BurnRequest, { from: ALICE, amount: '1' })
  burn(@Body() request: BurnRequest, @CurrentCall() call: Call): Promise<Accepted> {
    return this.operations.burn(request, call);
  }

  @Post('approval')
  @TransactionRoute('Approve or revoke an operator', ApprovalRequest, {
    operator: BOB,
    approved: true,
  })
  approve(@Body() request: ApprovalRequest, @CurrentCall() call: Call): Promise<Accepted> {
    return this.operations.approve(request, call);
  }

  @Post('checkinterface')
  @ApiRoute({
    summary: 'Find the usable methods of an ABI',
    answers: [[200, 'For each operation, the usable entries, best first.', CheckInterfaceResponse]],
    body: [
      CheckInterfaceRequest,
      {
        poolLocator: POOL_LOCATOR,
        format: 'abi',
        methods: [abiEntry('function burn(address from, uint256 id, uint256 amount)')],
      },
    ],
  })
  checkInterface(@Body() request: CheckInterfaceRequest): CheckInterfaceResponse {
    return this.operations.checkInterface(request);
  }
}
