import type { TestProject } from 'vitest/node';
import { openEngine } from '../../lib/engine/open-engine.js';

declare module 'vitest' {
  interface ProvidedContext {
    sharedDataDir: string;
  }
}

/** One engine, without fsync, for all the tests that only need a database of their own. */
export default async function setup(project: TestProject) {
  const engine = await openEngine({}, { temporary: true });
  project.provide('sharedDataDir', engine.label);
  return () => engine.close();
}
