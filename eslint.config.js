import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const GROUND = ['plumbing', 'validation', 'erc1155', 'config', 'telemetry', 'blockchain', 'api'];

/** Classes of `.schema.ts` files, which have no methods to lose. */
const PLAIN_DATA = [
  'Delivery',
  'Explanation',
  'LogInfo',
  'Receipt',
  'TokenApprovalEvent',
  'TokenPool',
  'TokenTransferEvent',
];

/** Each folder of src/ may import only from those listed for it: imports point one way. */
const layers = {
  plumbing: [],
  validation: [],
  erc1155: ['validation'],
  config: ['validation', 'erc1155'],
  telemetry: ['config'],
  blockchain: ['plumbing', 'validation', 'erc1155', 'config', 'telemetry'],
  api: ['plumbing', 'validation', 'erc1155', 'config', 'telemetry', 'blockchain'],
  node: ['plumbing', 'validation', 'erc1155', 'config', 'telemetry', 'blockchain'],
  store: GROUND,
  setup: [...GROUND, 'node'],
  tokens: [...GROUND, 'node', 'store'],
  events: [...GROUND, 'node', 'store'],
  pools: [...GROUND, 'store', 'events'],
  relay: [...GROUND, 'store', 'events', 'pools'],
  socket: [...GROUND, 'store', 'events', 'pools', 'relay'],
  receipts: [...GROUND, 'node', 'store', 'events', 'relay', 'socket'],
  trace: [...GROUND, 'node', 'store', 'events', 'relay', 'socket', 'receipts'],
  commands: [...GROUND, 'node', 'setup', 'store', 'events', 'pools', 'root-module'],
  ops: [...GROUND, 'node', 'setup', 'store', 'pools', 'socket', 'receipts', 'trace', 'version'],
};

/** One rule for a folder's own files, and one for each depth of its sub-folders. */
const layerRules = Object.entries(layers).flatMap(([folder, allowed]) =>
  [1, 2, 3].map((depth) => ({
    files: [`src/${folder}/${'*/'.repeat(depth - 1)}*.ts`],
    ignores: ['**/*.test.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: `^(\\.\\./){${depth}}(?!(${[folder, ...allowed].join('|')})[/.])`,
              message: `src/${folder} may import from: ${allowed.join(', ') || 'no other folder'}.`,
            },
          ],
        },
      ],
    },
  })),
);

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    files: ['src/**/*.ts'],
    ignores: ['**/*.test.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      // Swagger and dependency injection need classes where plain data is all that is meant.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/no-misused-spread': ['error', { allow: PLAIN_DATA }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  layerRules,
);
