import { Injectable } from '@nestjs/common';
import { Accepted } from '../api/answers.schema.js';
import type { Call } from '../blockchain/call.js';
import { Rejected } from '../blockchain/errors.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { Settings } from '../config/settings.js';
import type { Intent, Item } from '../erc1155/bind-arguments.js';
import { describeCandidate, type CandidateCall } from '../erc1155/candidate-call.js';
import type { Operation } from '../erc1155/method-rows.js';
import { hasNoReason } from '../erc1155/reverts.js';
import { MAX_UINT256, uint256, type Address } from '../erc1155/values.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { Diagnosis, isVague } from './diagnosis.js';
import { MethodChoice } from './method-choice.js';
import { Sender } from './sender.js';
import { CheckInterfaceResponse } from './tokens.schema.js';
import type {
  ApprovalRequest,
  BurnRequest,
  CheckInterfaceRequest,
  Interface,
  MintRequest,
  MovementRequest,
  OperationRequest,
  TransferRequest,
  Write,
} from './write.dto.js';

/** Turns a request into the one transaction that does all of it. */
@Injectable()
export class OperationsService {
  constructor(
    private readonly settings: Settings,
    private readonly contracts: Contracts,
    private readonly methodChoice: MethodChoice,
    private readonly sender: Sender,
    private readonly diagnosis: Diagnosis,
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
    const isUnlimited = [0n, MAX_UINT256].includes(uint256.parse(config.allowance ?? 0) ?? -1n);
    if (approved && !isUnlimited) {
      throw new InvalidInput(
        "config.allowance cannot be kept: ERC-1155 has no allowance, and an operator may move all of the signer's tokens. Leave it out to grant that",
      );
    }
    return this.submit('approval', request, { items: [], operator, approved }, call);
  }

  private async submit(
    operation: Operation,
    request: OperationRequest,
    particulars: Omit<Intent, 'signer' | 'data'>,
    call: Call,
  ): Promise<Accepted> {
    const { poolLocator: pool, signer, data, config } = request;
    const contract = await this.contracts.sharedBy(pool, config.batch, 'config.batch', call);
    const intent = { ...particulars, signer, data };
    const write = { operation, intent, request, contract };
    const first = await this.methodChoice.choose(write, call);
    const outcome = await this.attempt(write, first, call);
    if (typeof outcome === 'string') return { id: outcome };

    // What was remembered of the contract may be from before an upgrade.
    this.methodChoice.forget(contract);
    const second = await this.methodChoice.choose(write, call);
    const isOther = describeCandidate(second) !== describeCandidate(first);
    const last = isOther ? await this.attempt(write, second, call) : outcome;
    if (typeof last === 'string') return { id: last };
    const cause = await this.diagnosis.explain(write, second, call, last.message);
    if (cause || !hasNoReason(last.message)) throw cause ?? last;
    throw new Rejected(
      `${last.message}, without a reason. If the contract has no ${describeCandidate(second)}, as after an upgrade, correct the pool's interface or set config.method`,
    );
  }

  /** @returns its id, or a refusal that does not name its cause */
  private attempt(write: Write, candidate: CandidateCall, call: Call): Promise<string | Rejected> {
    return this.sender.send(write, candidate, call).catch((error: unknown) => {
      if (error instanceof Rejected && isVague(error)) return error;
      throw error;
    });
  }
}

/** @param to absent for a burn */
function itemsOf(request: MovementRequest, to?: Address): Item[] {
  const { poolLocator: pool, tokenIndex, amount } = request;
  const further = request.config.batch.map((item, position): Item => {
    const path = `config.batch[${position}].`;
    if (item.to && !to) throw new InvalidInput(`${path}to cannot be set on a burn`);
    const { poolLocator: itsPool = pool, tokenIndex, amount } = item;
    const cure = "give the poolLocator of the token's pool";
    if (itsPool.type === 'fungible' && uint256.parse(tokenIndex ?? 0) !== 0n)
      throw new InvalidInput(`${path}tokenIndex cannot be set in a fungible pool: ${cure}`);
    return { pool: itsPool, tokenIndex, amount, to: item.to ?? to, path };
  });
  return [{ pool, tokenIndex, amount, to, path: '' }, ...further];
}
