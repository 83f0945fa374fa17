import { Body, Controller, Get, Param, Post, Query } from '@nestjs/common';
import { ApiParam, ApiTags } from '@nestjs/swagger';
import { ApiRoute } from '../api/api-route.js';
import { ALICE, BOB, POOL_LOCATOR, REQUEST_ID } from '../api/examples.js';
import { TransactionReceipt } from '../api/receipt.dto.js';
import { CurrentCall } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import {
  ApprovedQuery,
  ApprovedResponse,
  BalanceQuery,
  BalanceResponse,
  BalancesRequest,
  BalancesResponse,
  ReceiptParams,
  SupplyResponse,
  TokenQuery,
  UriResponse,
} from './read.dto.js';
import { ReadsService } from './reads.service.js';

@ApiTags('reads')
@Controller('api/v1')
export class ReadsController {
  constructor(private readonly reads: ReadsService) {}

  @Get('balance')
  @ApiRoute({
    summary: "Read an account's balance",
    answers: [[200, 'The balance on chain.', BalanceResponse]],
    query: { poolLocator: POOL_LOCATOR, account: ALICE },
  })
  async balance(@Query() query: BalanceQuery, @CurrentCall() call: Call): Promise<BalanceResponse> {
    return { balance: await this.reads.balance(query, call) };
  }

  @Post('balances')
  @ApiRoute({
    summary: 'Read many balances in one call',
    answers: [[200, 'The balances on chain, all at one block.', BalancesResponse]],
    body: [
      BalancesRequest,
      { poolLocator: POOL_LOCATOR, items: [{ account: ALICE }, { account: BOB }] },
    ],
  })
  async balances(
    @Body() request: BalancesRequest,
    @CurrentCall() call: Call,
  ): Promise<BalancesResponse> {
    return { balances: await this.reads.balances(request, call) };
  }

  @Get('supply')
  @ApiRoute({
    summary: 'Read how many of a token there are',
    description: 'For a contract that has `totalSupply(id)`.',
    answers: [[200, 'The supply on chain.', SupplyResponse]],
    query: { poolLocator: POOL_LOCATOR },
  })
  async supply(@Query() query: TokenQuery, @CurrentCall() call: Call): Promise<SupplyResponse> {
    return { supply: await this.reads.supply(query, call) };
  }

  @Get('uri')
  @ApiRoute({
    summary: "Read a token's URI",
    answers: [[200, 'The URI, with `{id}` filled in.', UriResponse]],
    query: { poolLocator: POOL_LOCATOR },
  })
  async uri(@Query() query: TokenQuery, @CurrentCall() call: Call): Promise<UriResponse> {
    return { uri: await this.reads.uri(query, call) };
  }

  @Get('approved')
  @ApiRoute({
    summary: 'Read whether an operator is approved',
    answers: [[200, 'The approval on chain.', ApprovedResponse]],
    query: { poolLocator: POOL_LOCATOR, account: ALICE, operator: BOB },
  })
  async approved(
    @Query() query: ApprovedQuery,
    @CurrentCall() call: Call,
  ): Promise<ApprovedResponse> {
    return { approved: await this.reads.approved(query, call) };
  }

  @Get('receipt/:id')
  @ApiRoute({
    summary: 'Read what became of a transaction',
    answers: [
      [200, 'Its receipt.', TransactionReceipt],
      [404, 'The blockchain connector does not know the id.'],
    ],
  })
  @ApiParam({ name: 'id', example: REQUEST_ID })
  receipt(@Param() { id }: ReceiptParams, @CurrentCall() call: Call): Promise<TransactionReceipt> {
    return this.reads.receipt(id, call);
  }
}
