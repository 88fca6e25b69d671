import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../lib/package-root.js';
import { clients, CLIENTS, dbmate, debianPackage, debianVersion, need } from '../support/requirements.js';

const page = fs.readFileSync(path.join(packageRoot, 'docs/orms.md'), 'utf8');
const manifest = (folder: string) => JSON.parse(fs.readFileSync(path.join(CLIENTS, folder, 'package.json'), 'utf8'));
const majorMinor = (version?: string) => version?.match(/^\d+\.\d+/)?.[0];

function documented(source: 'npm' | 'Debian'): Record<string, string> {
  const rows = page.matchAll(new RegExp(`\\| ${source} \`(\\S+)\` +\\| (\\S+)`, 'g'));
  return Object.fromEntries(Array.from(rows, ([, name, version]) => [name, version]));
}

test('docs/orms.md gives the installed version of every tool from npm', (context) => {
  need(context, clients, dbmate);
  const { dependencies, optionalDependencies } = manifest('.');
  // Prisma's client has the version of its CLI, and the package managers are no clients.
  const unlisted = ['@prisma/client', 'pnpm', 'yarn'];
  const names = Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => !unlisted.includes(name));
  expect(documented('npm')).toEqual(
    Object.fromEntries(names.map((name) => [name, majorMinor(manifest(`node_modules/${name}`).version)])),
  );
});

test('docs/orms.md gives the installed version of each tool from Debian', (context) => {
  const names = Object.keys(documented('Debian'));
  expect(names).not.toEqual([]);
  need(context, ...names.map(debianPackage));
  expect(documented('Debian')).toEqual(
    Object.fromEntries(names.map((name) => [name, majorMinor(debianVersion(name))])),
  );
});
