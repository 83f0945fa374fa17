import { randomBytes } from 'node:crypto';
import { address, type Address } from '../../erc1155/values.js';
import { CREATION_LABELS, type Label } from '../listener-name.js';

/** The kinds of event whose history is read together. */
export const LANES = {
  transfers: [...CREATION_LABELS, 'TransferSingle', 'TransferBatch'],
  approvals: ['ApprovalForAll'],
  /** For a base. */
  creations: CREATION_LABELS,
} satisfies Record<string, Label[]>;

export type Lane = keyof typeof LANES;

/** History that core is owed. */
export interface Debt {
  /** What has been delivered under a token is not delivered under it again. */
  token: string;
  lane: Lane;
  /** `again`: core may have any of it already, and approvals that came after it. */
  reading: 'first' | 'again';
  contract: Address;
  /** A member's key. Without one, it is owed to every member of the contract. */
  member?: string;
  from: number;
  /** The position of the only log that is owed, and is to go without its `data`. */
  bareLog?: string;
}

const PREFIX = 'owed';
const EVERYONE = '*';

export function newToken(): string {
  return randomBytes(9).toString('base64url');
}

/** The whole of a lane, again, to every member of a contract. */
export function debtToAll(contract: Address, lane: Lane): Debt {
  return { token: newToken(), lane, reading: 'again', contract, from: 0 };
}

export function laneOf(label: Label, isForPool: boolean): Lane {
  if (!isForPool) return 'creations';
  return label === 'ApprovalForAll' ? 'approvals' : 'transfers';
}

/** All of a debt but `from`, which moves on as it is paid. */
export function formatDebtName(debt: Debt): string {
  const { token, lane, reading, contract, member = EVERYONE, bareLog = [] } = debt;
  return [PREFIX, token, lane, reading, contract, member, bareLog].flat().join('|');
}

export function parseDebtName(name: string, from: number): Debt | undefined {
  const [prefix, token, lane = '', reading, spelled, owedTo, bareLog] = name.split('|');
  const contract = address.parse(spelled);
  if (prefix !== PREFIX || !token || !isLane(lane) || !contract || !owedTo) return undefined;
  if (reading !== 'first' && reading !== 'again') return undefined;
  const member = owedTo === EVERYONE ? undefined : owedTo;
  return { token, lane, reading, contract, member, from, bareLog };
}

function isLane(text: string): text is Lane {
  return Object.hasOwn(LANES, text);
}
