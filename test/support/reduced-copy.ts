import type { DumpOptions, MaskReport } from '../../lib/index.js';
import { failureOf, newDatabase } from './database.js';
import { dumped } from './dump-judge.js';

/** A database, and ways to take subsets and masked copies of it. */
export async function sourceWith(sql: string) {
  const source = await newDatabase(sql);
  return {
    ...source,
    script: (options: DumpOptions) => dumped({ ...source.target, ...options }),
    failure: (options: DumpOptions) => failureOf(dumped({ ...source.target, ...options })),
    async copy(options: DumpOptions) {
      const warnings: string[] = [];
      let report: MaskReport | undefined;
      const script = await dumped({
        ...source.target,
        onWarning: ({ message }) => warnings.push(message),
        onMask: (given) => (report = given),
        ...options,
      });
      return { ...(await newDatabase(script)), script, warnings, report };
    },
  };
}
