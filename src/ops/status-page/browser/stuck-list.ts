import type { Stuck } from '../../../receipts/stuck-transactions.js';
import { byId, element, fill, titledRow } from './dom.js';
import { duration, short } from '../wording.js';

export function showStuck(all: Stuck[]): void {
  byId('stuck-panel').hidden = all.length === 0;
  fill(byId('stuck'), all.map(row));
}

function row({ requestId, signer, nonce, reason, seconds }: Stuck): HTMLElement {
  return titledRow(
    [
      element('code', '', requestId),
      element('span', 'badge bad', `Stuck for ${duration(seconds * 1000)}`),
      element('span', 'facts', `nonce ${nonce} of ${short(signer)}`),
    ],
    element('p', 'detail', reason),
  );
}
