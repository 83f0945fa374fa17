import { Body, Controller, Param, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { ApiRoute } from '../api/api-route.js';
import { ALICE, BOB, POOL_LOCATOR } from '../api/examples.js';
import { CurrentCall } from '../api/request-call.js';
import type { Call } from '../blockchain/call.js';
import { Receipt } from '../blockchain/transactions/receipt.schema.js';
import {
  ApprovedQuery,
  BalanceQuery,
  BalancesRequest,
  ReceiptParams,
  TokenQuery,
} from './read.dto.js';
import { ReadsService } from './reads.service.js';
import { Approved, Balance, Balances, Supply, Uri } from './tokens.schema.js';

@ApiTags('reads')
@Controller('api/v1')
export class ReadsController {
  constructor(private readonly reads: ReadsService) {}

  @ApiRoute('GET balance', "Read an account's balance", {
    answers: [[200, 'The balance on chain.', Balance]],
    query: { poolLocator: POOL_LOCATOR, account: ALICE },
  })
  balance(@Query() query: BalanceQuery, @CurrentCall() call: Call): Promise<Balance> {
    return this.reads.balance(query, call);
  }

  @ApiRoute('POST balances', 'Read many balances in one call', {
    answers: [[200, 'The balances on chain, all at one block.', Balances]],
    body: [BalancesRequest, { poolLocator: POOL_LOCATOR, items: [{ account: ALICE }] }],
  })
  balances(@Body() request: BalancesRequest, @CurrentCall() call: Call): Promise<Balances> {
    return this.reads.balances(request, call);
  }

  @ApiRoute('GET supply', 'Read how many of a token there are', {
    description: 'For a contract that has `totalSupply(id)`.',
    answers: [[200, 'The supply on chain.', Supply]],
    query: { poolLocator: POOL_LOCATOR },
  })
  supply(@Query() query: TokenQuery, @CurrentCall() call: Call): Promise<Supply> {
    return this.reads.supply(query, call);
  }

  @ApiRoute('GET uri', "Read a token's URI", {
    answers: [[200, 'The URI, with `{id}` filled in.', Uri]],
    query: { poolLocator: POOL_LOCATOR },
  })
  uri(@Query() query: TokenQuery, @CurrentCall() call: Call): Promise<Uri> {
    return this.reads.uri(query, call);
  }

  @ApiRoute('GET approved', 'Read whether an operator is approved', {
    answers: [[200, 'The approval on chain.', Approved]],
    query: { poolLocator: POOL_LOCATOR, account: ALICE, operator: BOB },
  })
  approved(@Query() query: ApprovedQuery, @CurrentCall() call: Call): Promise<Approved> {
    return this.reads.approved(query, call);
  }

  @ApiRoute('GET receipt/:id', 'Read what became of a transaction', {
    answers: [
      [200, 'Its receipt.', Receipt],
      [404, 'The blockchain connector does not know the id.'],
    ],
  })
  receipt(@Param() { id }: ReceiptParams, @CurrentCall() call: Call): Promise<Receipt> {
    return this.reads.receipt(id, call);
  }
}
