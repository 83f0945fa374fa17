import { Interface } from 'ethers';
import { EVENTS } from '../../src/erc1155/contract-abi.js';
import { parseLocator } from '../../src/erc1155/locator.js';
import type { Chain } from './chain.js';
import type { Json } from './http.js';

/** One form for a transfer, whether core, the connector or the chain tells of it. */
export function transferLine({ tokenIndex = '', from = '', to = '', amount }: Json) {
  return `${tokenIndex} ${from}>${to} ${amount}`;
}

/** A pool's transfers, balances and current approvals, from the chain's logs and `balanceOf` alone. */
export async function chainLedger(chain: Chain, locator: string) {
  const { address = chain.sample, startId, endId, type } = parseLocator(locator);
  const abi = new Interface([EVENTS.TransferSingle, EVENTS.TransferBatch, EVENTS.ApprovalForAll]);
  const approvals: Record<string, boolean> = {};
  const transfers: string[] = [];
  const holders = new Set<string>();
  for (const log of await chain.anvil.provider.getLogs({ address, fromBlock: 0 })) {
    const args = abi.parseLog(log)?.args;
    if (!args) continue;
    if (args.length === 3) {
      approvals[`${args[0]}:${args[1]}`.toLowerCase()] = args[2];
      continue;
    }
    const [from, to] = [args[1], args[2]].map((one) => (BigInt(one) ? one.toLowerCase() : ''));
    const [ids, amounts] = [args[3], args[4]].map((one) => (typeof one === 'bigint' ? [one] : one));
    ids.forEach((id: bigint, position: number) => {
      if (id < startId || id > endId) return;
      const index = type === 'fungible' ? '' : id - startId;
      transfers.push(transferLine({ tokenIndex: index, from, to, amount: amounts[position] }));
      if (to) holders.add(`${to} ${index}`);
    });
  }
  const balances: Record<string, string> = {};
  for (const holder of holders) {
    const [account = '', index] = holder.split(' ');
    const balance = await chain.balance(locator, account, index || 0);
    if (balance !== '0') balances[holder] = balance;
  }
  return { transfers: transfers.sort(), balances, approvals };
}
