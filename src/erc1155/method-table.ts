import { abiEntry, signatureOf, type AbiEntry } from './abi.js';
import { CREATE } from './contract-abi.js';
import { MULTICALL } from './invocation.js';
import { BUILT_IN_ROWS, type MethodRow, type Operation } from './method-rows.js';

export interface Method extends MethodRow {
  /** Its parameters are named after their values, so a log's `inputArgs.data` is our `data`. */
  abi: AbiEntry;
}

/** What a contract has, as far as can be told. */
export interface ContractMethods {
  signatures: string[];
  /** They are only what such contracts usually have: no interface or ERC-165 claim says so. */
  assumed?: boolean;
}

/** The methods that might do a job, best first. */
interface Candidates {
  /** Those that the contract has. */
  present: Method[];
  /** Those that it may have: batch companions, which interfaces omit, or ones a request named. */
  likely: Method[];
}

/** Every method that the connector can call. Nothing outside it is ever sent. */
export class MethodTable {
  readonly methods: Method[];
  /** Given to listeners, so that a log comes with the `data` of the call that made it. */
  readonly withData: AbiEntry[];

  constructor(addedRows: MethodRow[] = []) {
    const all = [...BUILT_IN_ROWS, ...addedRows].map(toMethod);
    this.methods = [...all.filter((method) => !isBatchForm(method)), ...all.filter(isBatchForm)];
    this.withData = this.methods.filter(({ args }) => args.includes('data')).map(({ abi }) => abi);
  }

  /** All that a transaction of ours can call. */
  get sendable(): AbiEntry[] {
    return [...this.methods.map(({ abi }) => abi), MULTICALL, CREATE];
  }

  for(operation: Operation): Method[] {
    return this.methods.filter((method) => method.operation === operation);
  }

  /** The caller's own ABI entries that we can use for `operation`, best first. */
  usableEntries(operation: Operation, entries: unknown[]): unknown[] {
    const bySignature = new Map(entries.map((entry) => [signatureOf(entry), entry]));
    const usable = this.for(operation).filter(({ signature }) => bySignature.has(signature));
    const singles = usable.filter((method) => !isBatchForm(method));
    return (singles.length > 0 ? singles : usable).map((one) => bySignature.get(one.signature));
  }

  /** @param wanted a name or signature that narrows the choice */
  candidates(operation: Operation, contract: ContractMethods, wanted?: string): Candidates {
    const { signatures, assumed } = contract;
    const methods = this.for(operation).filter(
      ({ abi, signature }) => wanted === undefined || wanted === abi.name || wanted === signature,
    );
    const present = methods.filter(({ signature }) => signatures.includes(signature));
    const companions = methods.filter(({ batchOf }) => batchOf && signatures.includes(batchOf));
    // A name is taken on trust: core's interfaces keep only one method of each name.
    const trusted = wanted !== undefined && (assumed || present.length === 0);
    if (trusted) return { present: [], likely: [...new Set([...present, ...methods])] };
    return { present, likely: companions };
  }
}

function isBatchForm({ args }: MethodRow): boolean {
  return args.includes('ids');
}

function toMethod(row: MethodRow): Method {
  const abi = abiEntry(`function ${row.signature}`);
  const inputs = abi.inputs.map(({ type }, position) => {
    const argument = row.args[position];
    return { name: typeof argument === 'string' ? argument : `constant${position}`, type };
  });
  return { ...row, abi: { ...abi, inputs } };
}
