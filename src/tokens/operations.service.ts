import { Injectable } from '@nestjs/common';
import type { Accepted } from '../api/submission.js';
import type { Call } from '../blockchain/call.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { RequestCorrelations } from '../blockchain/transactions/request-correlations.js';
import { requestIdOf, Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import type { Intent, Item } from '../erc1155/bind-arguments.js';
import type { Operation } from '../erc1155/method-rows.js';
import { transactionClaim } from '../erc1155/transaction-claim.js';
import { address, type Address } from '../erc1155/values.js';
import { carriesData, describeCandidate, invocationOf } from '../erc1155/candidate-call.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { MethodChoice } from './method-choice.js';
import { sharedContract } from './same-contract.js';
import type {
  ApprovalRequest,
  BurnRequest,
  CheckInterfaceRequest,
  CheckInterfaceResponse,
  Interface,
  MintRequest,
  MovementRequest,
  OperationRequest,
  TransferRequest,
} from './write.dto.js';

/** Turns a request into the one transaction that does all of it. */
@Injectable()
export class OperationsService {
  constructor(
    private readonly settings: Settings,
    private readonly contracts: Contracts,
    private readonly methodChoice: MethodChoice,
    private readonly transactions: Transactions,
    private readonly correlations: RequestCorrelations,
  ) {}

  checkInterface({ methods }: CheckInterfaceRequest): CheckInterfaceResponse {
    const usable = (operation: Operation): Interface => ({
      format: 'abi',
      methods: this.settings.methods.usableEntries(operation, methods),
    });
    return {
      approval: usable('approval'),
      burn: usable('burn'),
      mint: usable('mint'),
      transfer: usable('transfer'),
    };
  }

  mint(request: MintRequest, call: Call): Promise<Accepted> {
    const uri = request.poolLocator.type === 'nonfungible' ? request.uri : undefined;
    return this.submit('mint', request, { items: itemsOf(request, request.to), uri }, call);
  }

  burn(request: BurnRequest, call: Call): Promise<Accepted> {
    return this.submit('burn', request, { items: itemsOf(request), from: request.from }, call);
  }

  transfer(request: TransferRequest, call: Call): Promise<Accepted> {
    const items = itemsOf(request, request.to);
    return this.submit('transfer', request, { items, from: request.from }, call);
  }

  approve(request: ApprovalRequest, call: Call): Promise<Accepted> {
    const { operator, approved, config } = request;
    if (config.batch.length > 0)
      throw new InvalidInput('config.batch cannot be set on an approval');
    return this.submit('approval', request, { items: [], operator, approved }, call);
  }

  private async submit(
    operation: Operation,
    request: OperationRequest,
    particulars: Omit<Intent, 'signer' | 'data'>,
    call: Call,
  ): Promise<Accepted> {
    const { poolLocator: pool, signer, data, config } = request;
    const contract = await sharedContract(this.contracts, pool, config.batch, 'config.batch', call);
    const intent = { ...particulars, signer, data };
    const candidate = await this.methodChoice.choose(operation, intent, request, contract, call);
    const requestId = requestIdOf(request);
    const send = (): Promise<string> =>
      this.transactions.send(
        contract,
        invocationOf(candidate),
        { requestId, signer, config },
        call,
      );

    const claim = carriesData(candidate) ? undefined : transactionClaim(data);
    if (!claim) return { id: await send() };
    if (claim.dropsMessage) {
      const fields = { id: requestId, method: describeCandidate(candidate) };
      call.log.warn(fields, 'the attached message will not be sent: the method has no data');
    }
    const correlation = {
      requestId,
      data: claim.data,
      event: `token-${operation}`,
      contract,
      namespace: request.namespace,
      signer: address.parse(signer),
    };
    return { id: await this.correlations.sending(correlation, send) };
  }
}

/** @param to absent for a burn */
function itemsOf(request: MovementRequest, to?: Address): Item[] {
  const { poolLocator: pool, tokenIndex, amount } = request;
  const further = request.config.batch.map((item, position): Item => {
    const path = `config.batch[${position}].`;
    if (item.to && !to) throw new InvalidInput(`${path}to cannot be set on a burn`);
    const { tokenIndex, amount } = item;
    return { pool: item.poolLocator ?? pool, tokenIndex, amount, to: item.to ?? to, path };
  });
  return [{ pool, tokenIndex, amount, to, path: '' }, ...further];
}
