import pLimit from 'p-limit';
import { field, type CoreApi, type CorePool } from '../clients/core-api.js';
import { RequestFailed } from '../clients/json-client.js';
import { attemptsAmong, type Attempt } from './attempt.js';
import { transfersOf, type Means, type Payment } from './payment.js';
import { RunLock } from './run-lock.js';

const READS_AT_ONCE = 4;
const ROUTES = { mint: 'tokens/mint', transfer: 'tokens/transfers' };

export interface Payer {
  means: Means;
  /** Core's default key when absent. */
  key?: string;
}

/**
 * What has been sent under an airdrop's name. Core is the only record: each batch has the idempotency
 * key `airdrop:<name>:<number>`, and core stores a batch's rows before it sends them.
 */
export class Journal {
  readonly lock: RunLock;
  private readonly prefix: string;
  private lastNumber = 0;

  constructor(
    private readonly core: CoreApi,
    private readonly of: CorePool,
    private readonly payer: Payer,
    name: string,
  ) {
    // Only some of core's databases tell the cases apart in a prefix.
    this.prefix = `airdrop:${name.toLowerCase()}:`;
    this.lock = new RunLock(core, this.prefix);
  }

  /** All that core has. */
  async read(): Promise<Attempt[]> {
    const transactions: unknown[] = [];
    const filter = { idempotencykey: `^${this.prefix}` };
    for await (const row of this.core.rows('transactions', filter, 'id')) transactions.push(row);
    return (await pLimit(READS_AT_ONCE).map(transactions, (one) => this.attemptsIn(one))).flat();
  }

  /** One without an operation is used again, so that it cannot also serve a request that is late. */
  get nextKey(): string {
    return `${this.prefix}${this.lastNumber + 1}`;
  }

  async under(idempotencyKey: string): Promise<Attempt[]> {
    const [transaction] = await this.core.page('transactions', { idempotencykey: idempotencyKey });
    return transaction ? this.attemptsIn(transaction) : [];
  }

  /**
   * If core has an operation under that key, it repeats that one or nothing, whatever `payments` says.
   * @returns core's error, unless the batch has been taken now or before
   */
  async submit(idempotencyKey: string, payments: Payment[]): Promise<string | undefined> {
    const { core, payer } = this;
    const [first, ...batch] = payments.map(({ to, amount, tokenIndex }) => {
      return { to, amount: String(amount), tokenIndex: tokenIndex?.toString() };
    });
    const body = { ...first, pool: this.of.id, key: payer.key, idempotencyKey, config: { batch } };
    await this.lock.requireHeld();
    try {
      await core.client.send('POST', `${core.path}/${ROUTES[payer.means]}`, body);
      return undefined;
    } catch (error) {
      if (!(error instanceof RequestFailed) || !error.status) throw error;
      return error.status === 409 ? undefined : error.message;
    }
  }

  /** Transfers outrank an operation's status, which lags when a receipt is late. */
  private async attemptsIn(transaction: unknown): Promise<Attempt[]> {
    const tx = field(transaction, 'id');
    const operations = await this.core.page('operations', { tx });
    const idempotencyKey = field(transaction, 'idempotencyKey');
    const number = Number(idempotencyKey.slice(this.prefix.length));
    if (operations.length > 0 && number > this.lastNumber) this.lastNumber = number;
    const attempts = attemptsAmong(operations, idempotencyKey);
    for (const attempt of attempts) {
      // Anyone can copy `tx` into a transfer, but not sign as the payer.
      const filter = { 'tx.id': tx, pool: attempt.poolId, key: attempt.signer.toLowerCase() };
      const transfers = await this.core.count('tokens/transfers', filter);
      if (transfers === 0) continue;
      const isWhole = transfers >= transfersOf(attempt.payments, this.of.pool);
      Object.assign(attempt, { state: isWhole ? 'confirmed' : 'sent', reason: undefined });
    }
    return attempts;
  }
}
