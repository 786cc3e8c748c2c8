import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const LIBS = ['pki', 'protocols', 'messaging', 'store', 'runtime', 'specimens'];
const APPS = ['gateway', 'reader-agent', 'trust-sync'];

/** Which of our own packages each folder may import. See docs/architecture.md. */
const MAY_IMPORT = {
  'libs/pki': [],
  'libs/protocols': ['pki'],
  'libs/messaging': ['pki', 'runtime'],
  'libs/store': ['pki', 'runtime'],
  'libs/runtime': [],
  'libs/specimens': ['pki', 'protocols'],
  'apps/gateway': ['pki', 'protocols', 'messaging', 'store', 'runtime'],
  'apps/reader-agent': ['messaging', 'runtime', 'protocols/transport'],
  'apps/trust-sync': ['pki', 'store', 'runtime'],
};

const NO_IO = { regex: '^node:(?!crypto$|buffer$|util$|zlib$)', message: 'This library does no I/O.' };
const NO_NEST = { regex: '^@nestjs/', message: 'Nest lives in apps/.' };
const NO_KAFKAJS = { regex: '^kafkajs', message: 'Only libs/messaging/src/bus/kafka touches kafkajs.' };
const NO_REACHING_OVER = {
  regex: `^(\\.\\./)+((libs|apps)/)?(${[...LIBS, ...APPS, 'cli'].join('|')})/src/`,
  message: 'Import another package by its #name.',
};

function importRule(folder, { kafka = false } = {}) {
  const allowed = MAY_IMPORT[folder];
  const names = allowed.map((name) => `${name}(/.*)?$`).join('|');
  const patterns = [
    {
      regex: names ? `^#(?!${names})` : '^#',
      message: `${folder} may import: ${allowed.join(', ') || 'none of ours'}.`,
    },
    NO_REACHING_OVER,
    ...(kafka ? [] : [NO_KAFKAJS]),
    ...(folder.startsWith('libs/') ? [NO_NEST] : []),
    ...(['libs/pki', 'libs/protocols'].includes(folder) ? [NO_IO] : []),
  ];
  return { 'no-restricted-imports': ['error', { patterns }] };
}

const TESTS = ['**/*.test.ts', '**/testing/**', 'test/**'];

export default tseslint.config(
  { ignores: ['dist', 'coverage', '.cache'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error', 'no-console': 'error' } },
  { files: ['**/*.{ts,tsx}'], extends: [tseslint.configs.recommended] },
  {
    files: ['{libs,apps}/*/src/**/*.{ts,tsx}'],
    ignores: TESTS,
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  ...Object.keys(MAY_IMPORT).map((folder) => ({
    files: [`${folder}/src/**/*.ts`],
    ignores: TESTS,
    rules: importRule(folder),
  })),
  {
    files: ['libs/messaging/src/bus/kafka/*.ts'],
    ignores: TESTS,
    rules: importRule('libs/messaging', { kafka: true }),
  },
  {
    files: ['apps/console/src/**/*.{ts,tsx}'],
    ignores: TESTS,
    plugins: { 'react-hooks': reactHooks },
    rules: {
      'react-hooks/rules-of-hooks': 'error',
      'react-hooks/exhaustive-deps': 'error',
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^(#|node:)', message: 'The console uses only the public API.' }, NO_REACHING_OVER] },
      ],
      'no-restricted-syntax': [
        'error',
        {
          selector: 'Identifier[name=/^(inner|outer)HTML$/], JSXIdentifier[name=/InnerHTML/]',
          message: 'Text stays text.',
        },
      ],
    },
  },
  { files: ['bench/**', 'examples/**', 'scripts/**'], rules: { 'no-console': 'off' } },
);
