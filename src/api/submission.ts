import { signer, uint256 } from '../erc1155/values.js';
import { ChecksUnknownKeys } from '../validation/dto.js';
import { anyText, plainText } from '../validation/formats.js';
import { ApiField, OPTIONAL } from './api-field.js';
import { refuseAll, refuseMistakes } from './unknown-keys.js';

export const requestId = plainText(256);

/** What every request for a transaction has. */
@ChecksUnknownKeys(refuseMistakes)
export class Submission {
  @ApiField(signer, 'Who signs the transaction.')
  signer!: string;

  @ApiField(requestId, 'Made up when absent. `<namespace>:<id>` sends the receipt there.', OPTIONAL)
  requestId?: string;

  @ApiField(
    anyText,
    "Comes back on the event. If the method has no `data` argument, only core's `tx` and `txtype` do.",
    OPTIONAL,
  )
  data = '';
}

/** What every transaction's `config` has. */
@ChecksUnknownKeys(refuseAll)
export class GasConfig {
  @ApiField(uint256, 'The gas limit. evmconnect then does no dry run.', OPTIONAL)
  gas?: bigint;
}
