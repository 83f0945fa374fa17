import { LOOK_FIRST } from './outcome.js';
import { Explanation } from './trace.schema.js';

/** What the text that someone has pasted can stand for. */
export interface PastedId {
  /** Without quotes, or the URL around it. Any text can be a request's id. */
  text: string;
  hash?: string;
  /** In lower case, as core has it. */
  uuid?: string;
  /** A transfer's `protocolId`, up to its log's index. */
  logId?: string;
}

const QUOTES = /^[\s"'`“”‘’<]+|[\s"'`“”‘’>,]+$/g;
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi;

export function parsePastedId(pasted: string): PastedId {
  const unquoted = pasted.replace(QUOTES, '');
  // In a URL, an address or a chain's id may come first.
  const inUrl =
    /^\S*[./]\S*\//.test(unquoted) &&
    (unquoted.match(/(0x)?[\da-f]{50,}/gi) ?? unquoted.match(UUID));
  const text = (inUrl && inUrl.at(-1)) || unquoted;
  const last = text.slice(text.indexOf(':') + 1).toLowerCase();
  return {
    text,
    hash: /^(0x)?[\da-f]{64}$/.test(last) ? `0x${last.slice(-64)}` : undefined,
    uuid: last.match(UUID)?.[0] === last ? last : undefined,
    logId: /^\d{12}\/\d{6}\/\d{6}(?=\/|$)/.exec(last)?.[0],
  };
}

/** For one that has led to no transaction. */
export function explainUnknown({ text, logId, uuid }: PastedId): Explanation {
  const digits = /^(?:0x([\da-f]+)|([\da-f]{40,}))$/i.exec(text)?.slice(1).join('').length;
  if (digits) {
    const summary =
      digits === 40
        ? 'That is an address, and not a transaction.'
        : `That hash is too ${digits < 64 ? 'short' : 'long'}: it has ${digits} digits, and needs 64.`;
    return { summary, next: "Give the transaction's whole hash." };
  }
  if (logId) {
    return {
      summary: "That is a transfer's protocolId, and its transaction could not be found from it.",
      next: `Give the transaction's hash. Core has it as info.transactionHash in GET /blockchainevents?protocolid=${logId}.`,
    };
  }
  const ofOperation = `If it is an operation's id, read that operation in core: a refusal has its reason there. Without one, the record may have been deleted or lost. ${LOOK_FIRST}`;
  const ofOthers = `Give an operation's id or a hash. For core's transaction id, GET /transactions/${uuid ?? ''} has the hash in blockchainIds. For a transfer's localId, GET /tokens/transfers/${uuid ?? ''} has that id as tx.id.`;
  return {
    summary: 'No operation has that id in the blockchain connector.',
    next: uuid ? `${ofOthers} ${ofOperation}` : ofOperation,
  };
}
