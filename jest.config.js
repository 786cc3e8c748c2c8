import { availableParallelism } from 'node:os';

const typescript = [
  '@swc/jest',
  {
    jsc: {
      target: 'es2023',
      parser: { syntax: 'typescript', decorators: true },
      transform: { legacyDecorator: true, decoratorMetadata: true },
    },
  },
];

// Fastify requires these three ES modules, which Jest cannot do before Node 24.9.
const requiredEsModules = 'path-to-regexp|cookie|content-disposition';

const common = {
  testEnvironment: 'node',
  testEnvironmentOptions: { customExportConditions: ['idgate-src', 'node', 'node-addons'] },
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  modulePathIgnorePatterns: ['<rootDir>/dist', '<rootDir>/.cache'],
  transform: { '\\.ts$': typescript, '\\.js$': ['@swc/jest', { module: { type: 'commonjs' } }] },
  transformIgnorePatterns: [`^(?!.*/node_modules/(${requiredEsModules})/).*\\.[cm]?js$`],
  setupFiles: ['<rootDir>/test/support/seed.ts'],
};

const project = (displayName, ...patterns) => ({
  ...common,
  displayName,
  testMatch: patterns.map((pattern) => `<rootDir>/${pattern}/**/*.test.ts`),
});

export default {
  // Generous, for a machine that is busy: no test passes or fails by its speed.
  testTimeout: 90_000,
  // Jest would leave one core idle, which on a small machine is half of it.
  maxWorkers: Math.min(availableParallelism(), 8),
  projects: [
    project('unit', 'libs', 'apps'),
    project('e2e', 'test/e2e'),
    project('commands', 'test/commands'),
    project('cluster', 'test/cluster'),
    project('chaos', 'test/chaos'),
    project('drivers', 'test/drivers'),
    project('console', 'test/console'),
    project('corpus', 'test/corpus'),
    project('interop', 'test/interop'),
  ],
};
