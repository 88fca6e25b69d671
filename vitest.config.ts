import { defineConfig } from 'vitest/config';

/**
 * Matrices of inputs, real clients, faults and installers. `npm run test:slow` runs these, and `npm test` the rest.
 */
const SLOW = [
  'cli/signals',
  'clients/*',
  'compat/{old-machine,presets,restraint,roles,stand-ins}',
  'dump/judged',
  'e2e/*',
  'engine/{embedded,lifetime,pooler}',
  'faults/*',
  'import/{archives,databases,errors,imitated-commits,migration-history,migrations,parallel}',
  'release/{installers,stored-data}',
  'server/{clients,differential}',
  'templater/{clock,equivalence}',
].map((name) => `test/${name}.test.ts`);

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
