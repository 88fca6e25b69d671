import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/**
 * Matrices of inputs, real clients, faults and installers. `npm run test:slow` runs these, and `npm test` the rest.
 */
const SLOW = [
  'cli/signals',
  'clients/*',
  'compat/{missing-objects,old-machine,older-servers,presets,restraint,roles,stand-ins}',
  'diff/{random-changes,spelling}',
  'dump/{elsewhere,gentle,judged,random-schemas,versions}',
  'e2e/*',
  'engine/{embedded,lifetime,pooler,switch,versions}',
  'faults/*',
  'import/{archives,databases,errors,exports,imitated-commits,parallel,parallel-url}',
  'import/*migration*',
  'pull/{key-graphs,pull}',
  'rehearse/manual',
  'release/{installers,stored-data}',
  'server/{clients,differential,direct-port}',
  'templater/{clock,equivalence}',
  'testing/runners',
].map((name) => `test/${name}.test.ts`);

/** These take minutes, and one that began last would leave a core idle. */
const LONGEST = [
  'faults/kills',
  'import/archives',
  'templater/equivalence',
  'dump/judged',
  'release/',
  'e2e/',
  'clients/',
];

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification) => {
      const index = LONGEST.findIndex((name) => moduleId.includes(`test/${name}`));
      return index < 0 ? LONGEST.length : index;
    };
    return (await super.sort(files)).sort((left, right) => rank(left) - rank(right));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'slow' ? SLOW : ['test/*/*.test.ts'],
    exclude: mode === 'quick' ? SLOW : [],
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    sequence: { sequencer: LongestFirst },
  },
}));
