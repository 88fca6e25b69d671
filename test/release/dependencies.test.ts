import fs from 'node:fs';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { packageRoot } from '../../lib/package-root.js';

type Ranges = Record<string, string>;

interface Package {
  dev?: boolean;
  dependencies?: Ranges;
  optionalDependencies?: Ranges;
  peerDependencies?: Ranges;
  peerDependenciesMeta?: Partial<Record<string, { optional?: boolean }>>;
}

const read = (file: string) => fs.readFileSync(path.join(packageRoot, file), 'utf8');
const manifest: Package & { name: string; exports: object } = JSON.parse(read('package.json'));
const locked: Partial<Record<string, Package>> = JSON.parse(read('package-lock.json')).packages;

const dependenciesOf = (each: Package) => Object.keys({ ...each.dependencies, ...each.optionalDependencies });
const requiredPeersOf = ({ peerDependencies = {}, peerDependenciesMeta = {} }: Package) =>
  Object.keys(peerDependencies).filter((name) => !peerDependenciesMeta[name]?.optional);

/** The key in the lock file of what Node finds for `name` from the package with the key `from`. */
function locate(name: string, from: string): string {
  const key = path.posix.join(from, 'node_modules', name);
  if (locked[key]) return key;
  if (from === '') throw new Error(`${name} is not in package-lock.json`);
  return locate(name, from.slice(0, Math.max(0, from.lastIndexOf('/node_modules/'))));
}

test('every peer that a runtime dependency requires is provided by the package that depends on it', () => {
  const unprovided = requiredPeersOf(manifest).map((peer) => `${manifest.name} needs ${peer}`);
  const reached = new Map([['', manifest.name]]);
  for (const [key, name] of reached) {
    const parent = key === '' ? manifest : locked[key]!;
    // A peer of the parent is checked in turn against the parent's own dependents.
    const provided = [name, ...dependenciesOf(parent), ...requiredPeersOf(parent)];
    for (const child of dependenciesOf(parent)) {
      const childKey = locate(child, key);
      reached.set(childKey, child);
      for (const peer of requiredPeersOf(locked[childKey]!))
        if (!provided.includes(peer)) unprovided.push(`${child} needs ${peer} from ${name}`);
    }
  }
  expect([...reached.values()]).toContain('pg-pool');
  expect(unprovided).toEqual([]);
});

/** What a file imports, also lazily, through `createRequire`, or as the joined command does. */
function specifiersIn(file: string): string[] {
  const text = fs.readFileSync(file, 'utf8');
  const { importedFiles, typeReferenceDirectives } = ts.preProcessFile(text, true, true);
  return [
    ...importedFiles.map(({ fileName }) => fileName),
    ...typeReferenceDirectives.map(({ fileName }) => `@types/${fileName}`),
    ...Array.from(
      text.matchAll(/(?:\((?:import\.meta\.url|programUrl)\)(?:\.resolve)?|importPackage)\(['"]([^'"]+)/g),
      (match) => match[1]!,
    ),
  ];
}

function packagesIn(specifiers: string[]): string[] {
  const bare = specifiers.filter((each) => !each.startsWith('.') && !isBuiltin(each));
  return [...new Set(bare.map((each) => each.split('/', each.startsWith('@') ? 2 : 1).join('/')))];
}

const declared = [manifest.name, ...dependenciesOf(manifest), ...Object.keys(manifest.peerDependencies ?? {})];

test('the built code imports only what package.json declares', () => {
  const dist = path.join(packageRoot, 'dist');
  const files = fs.readdirSync(dist, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.js'));
  const imported = packagesIn(files.flatMap((name) => specifiersIn(path.join(dist, name))));
  // One of each: static, lazy and required.
  expect(imported).toEqual(expect.arrayContaining(['pg', 'pino', 'string-width']));
  // node-postgres, which is joined into the command, names two that it loads only if it is asked to.
  expect(imported.filter((name) => !declared.includes(name)).sort()).toEqual(['pg-cloudflare', 'pg-native']);
});

test('the public declarations import only what package.json declares, with its types', () => {
  const files = new Set(
    Object.values(manifest.exports).flatMap(({ types }) => (types ? path.join(packageRoot, types) : [])),
  );
  for (const file of files)
    for (const specifier of specifiersIn(file).filter((each) => each.startsWith('.')))
      files.add(path.resolve(path.dirname(file), specifier.replace(/\.js$/, '.d.ts')));
  const imported = packagesIn([...files].flatMap(specifiersIn));
  expect(imported).toContain('kysely');
  const needed = imported.flatMap((name) => (locked[`node_modules/@types/${name}`] ? [name, `@types/${name}`] : name));
  expect(needed.filter((name) => !declared.includes(name))).toEqual([]);
});

test.for(['package-lock.json', 'test/clients/package-lock.json'])('%s names no registry', (file) => {
  // A workspace is a link, which resolves to its folder.
  const packages = Object.entries<object>(JSON.parse(read(file)).packages).filter(([, each]) => !('link' in each));
  expect(packages.filter(([, each]) => 'resolved' in each)).toEqual([]);
});
