import { buildSync } from 'esbuild';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { packageRoot } from '../../lib/package-root.js';
import { tempFolder } from '../support/folders.js';
import { succeed } from '../support/processes.js';

const built = (file: string) => JSON.stringify(pathToFileURL(path.join(packageRoot, 'dist', file)).href);

/** The command's modules are joined in dist/, so one that is wanted alone is built here. */
function builtAlone(file: string): string {
  const options = { bundle: true, format: 'esm', platform: 'node', write: false } as const;
  const [output] = buildSync({ ...options, entryPoints: [path.join(packageRoot, file)] }).outputFiles;
  return JSON.stringify(`data:text/javascript,${encodeURIComponent(output!.text)}`);
}

// The quick form of what installers.test.ts shows under pnpm.
test.for([
  [
    'giving up the lock of a data folder',
    `const { DataFolder } = await import(${built('lib/engine/embedded/data-folder.js')});
     const { withLock } = await import(${built('lib/engine/embedded/presence.js')});
     await withLock(DataFolder.open('data'), async () => undefined);`,
  ],
  ['examining a pipe to read', `(await import(${built('lib/input/source.js')})).measure('pipe');`],
  ['examining a pipe to write', `(await import(${builtAlone('cli/output/output-file.ts')})).checkWritable('pipe');`],
] as const)('after %s, a package behind a link still finds its dependencies', async ([, code]) => {
  const cwd = tempFolder({
    'store/node_modules/outer/index.js': "module.exports = require('inner');",
    'store/node_modules/inner/index.js': "module.exports = 'found';",
    'main.mjs': `${code}\nconsole.log((await import('outer')).default);`,
  });
  fs.mkdirSync(path.join(cwd, 'node_modules'));
  fs.symlinkSync('../store/node_modules/outer', path.join(cwd, 'node_modules/outer'));
  await succeed('mkfifo', ['pipe'], { cwd });
  expect(await succeed(process.execPath, ['main.mjs'], { cwd })).toBe('found\n');
});
