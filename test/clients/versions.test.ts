import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../lib/package-root.js';
import { clients, CLIENTS, dbmate, debianPackage, debianVersion, need } from '../support/requirements.js';

const page = fs.readFileSync(path.join(packageRoot, 'docs/orms.md'), 'utf8');
const manifest = (folder: string) => JSON.parse(fs.readFileSync(path.join(CLIENTS, folder, 'package.json'), 'utf8'));
const majorMinor = (version?: string) => version?.match(/^\d+\.\d+/)?.[0];

function documented(source: 'npm' | 'Debian'): [name: string, version: string][] {
  const rows = page.matchAll(new RegExp(`\\| ${source} \`(\\S+)\` +\\| (\\S+)`, 'g'));
  return Array.from(rows, ([, name, version]) => [name!, version!]);
}

test('docs/orms.md gives the installed version of every tool from npm', (context) => {
  need(context, clients, dbmate);
  // The parts of Prisma and MikroORM have one version, and the package managers, runners and DuckDB are no clients.
  const unlisted = /^@prisma\/|^@mikro-orm\/(?!core)|^@(?:pnpm|duckdb)\/|^(?:pnpm|yarn|jest|tsx)$/;
  const installed = ['.', 'newer'].flatMap((folder) => {
    const { dependencies, optionalDependencies } = manifest(folder);
    return Object.keys({ ...dependencies, ...optionalDependencies })
      .filter((name) => !unlisted.test(name))
      .map((name) => [name, majorMinor(manifest(`${folder}/node_modules/${name}`).version)]);
  });
  expect(documented('npm').sort()).toEqual(installed.sort());
});

test('docs/orms.md gives the installed version of each tool from Debian', (context) => {
  const names = documented('Debian').map(([name]) => name);
  expect(names).not.toEqual([]);
  need(context, ...names.map(debianPackage));
  expect(documented('Debian')).toEqual(names.map((name) => [name, majorMinor(debianVersion(name))]));
});
