import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { TestProject } from 'vitest/node';
import { openEngine } from '../../lib/engine/engine.js';

declare module 'vitest' {
  interface ProvidedContext {
    sharedDataDir: string;
  }
}

/** One engine for all the tests that only need a database of their own. */
export default async function setup(project: TestProject) {
  const dataDir = fs.mkdtempSync(path.join(os.tmpdir(), 'pgkit-shared-'));
  const engine = await openEngine({ dataDir });
  project.provide('sharedDataDir', dataDir);
  return async () => {
    await engine.close();
    fs.rmSync(dataDir, { recursive: true, force: true });
  };
}
