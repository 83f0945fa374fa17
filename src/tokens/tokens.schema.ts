import type { Interface } from './write.dto.js';
export class CheckInterfaceResponse {
  approval!: Interface;
  burn!: Interface;
  mint!: Interface;
  transfer!: Interface;
}

export class Balance {
  balance!: string;
}

export class Balances {
  /** In the order of `items`. */
  balances!: string[];
}

export class Supply {
  supply!: string;
}

export class Uri {
  /** Empty when the contract has none for the token. */
  uri!: string;
}

export class Approved {
  approved!: boolean;
}
