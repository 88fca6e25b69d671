import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../lib/package-root.js';
import { tempFolder } from '../support/folders.js';
import { succeed } from '../support/processes.js';
import { packInto } from '../support/tarball.js';

const codeBlocks = (page: string, language: string) =>
  Array.from(
    fs.readFileSync(path.join(packageRoot, page), 'utf8').matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs')),
    (match) => match[1]!,
  );

test(
  'the tarball gives a working command and a typed library, even without install scripts',
  { timeout: 600_000 },
  async () => {
    const tarball = await packInto(tempFolder());

    const printing = codeBlocks('docs/library.md', 'ts');
    const examples = [...printing, ...codeBlocks('docs/catalog-tables.md', 'ts')];
    const cwd = tempFolder({
      'package.json': '{ "type": "module", "private": true }',
      ...Object.fromEntries(examples.map((code, index) => [`example${index}.ts`, code])),
      'bookshop.sql': fs.readFileSync(path.join(packageRoot, 'examples/bookshop.sql')),
    });
    await succeed('npm', ['install', '--ignore-scripts', '--prefer-offline', '--no-audit', tarball], { cwd });
    const command = path.join(cwd, 'node_modules/.bin/pgkit');
    expect(await succeed(command, ['import', 'bookshop.sql'], { cwd })).toContain('Imported 2 tables and 7 rows');

    // Only the package is installed there, so this also shows that it brings the types that its declarations need.
    const names = examples.map((_, index) => `example${index}`);
    const tsc = path.join(packageRoot, 'node_modules/typescript/bin/tsc');
    await succeed(
      process.execPath,
      [tsc, '--strict', '--module', 'nodenext', '--target', 'es2022', ...names.map((name) => `${name}.ts`)],
      { cwd },
    );
    expect(printing.length).toBeGreaterThan(0);
    for (const [index, name] of names.entries()) {
      const output = await succeed(process.execPath, [`${name}.js`], { cwd });
      expect(output.includes('Kokoro'), name).toBe(index < printing.length);
    }
  },
);

test("the README's first command shows the example's rows", async () => {
  const [first = ''] = codeBlocks('README.md', 'sh');
  const command = first.split('\n').find((line) => line.includes('examples/bookshop.sql'))!;
  expect(command).toMatch(/^npm ci && /);
  const output = await succeed('/bin/sh', ['-c', command.replace('npm ci && ', '')], {
    cwd: packageRoot,
    env: { PGKIT_DATA_DIR: tempFolder() },
  });
  expect(output).toContain("L'Assommoir");
});
