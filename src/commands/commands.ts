import type { Command } from './command.js';

export interface Entry {
  /** What follows its name on a command line. */
  synopsis: string;
  summary: string;
  /** Only on demand, so that the service does not pay for it. */
  load(): Promise<{ command: Command }>;
}

const ENTRIES: Record<string, Entry> = {
  airdrop: {
    synopsis: 'FILE --core URL --pool NAME --name RUN [options]',
    summary: "Pay a spreadsheet's rows, each once",
    load: () => import('./airdrop/command.js'),
  },
  holders: {
    synopsis: '--core URL --pool NAME [options]',
    summary: 'List who held how much at a block',
    load: () => import('./holders/command.js'),
  },
  check: {
    synopsis: '[--core URL] [options]',
    summary: 'Try the settings, and change nothing',
    load: () => import('./check/command.js'),
  },
  audit: {
    synopsis: '--core URL [options]',
    summary: "Compare core's ledger with the chain",
    load: () => import('./audit/command.js'),
  },
  'hand-back': {
    synopsis: '',
    summary: 'Prepare for going back to firefly-tokens-erc1155',
    load: () => import('./hand-back/command.js'),
  },
};

export const COMMANDS = new Map(Object.entries(ENTRIES));

export function usageOf(name: string, { synopsis }: Entry): string {
  return `fftokens-erc1155 ${name} ${synopsis}`.trimEnd();
}
