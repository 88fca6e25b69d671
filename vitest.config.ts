import { defineConfig } from 'vitest/config';

/**
 * Matrices of real clients, public dumps, faults and installers. `npm run test:slow` runs these, and `npm test` the
 * rest.
 */
const SLOW = [
  'test/clients/*.test.ts',
  'test/dump/judged.test.ts',
  'test/e2e/{corpus,package}.test.ts',
  'test/faults/{full-disk,kills,limits}.test.ts',
  'test/import/{archives,parallel}.test.ts',
  'test/release/{installers,stored-data}.test.ts',
  'test/server/clients.test.ts',
];

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'slow' ? SLOW : ['test/*/*.test.ts'],
    exclude: mode === 'quick' ? SLOW : [],
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
}));
