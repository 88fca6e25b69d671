// Compiles the library and the command into dist/. Types are checked by `npm run typecheck`, not here.
import { build } from 'esbuild';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import process from 'node:process';

const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
fs.rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [compiler, '--noCheck'], { stdio: 'inherit' });

const kysely = 'dist/lib/dump/catalog/kysely.js';
await build({
  entryPoints: [kysely],
  outfile: kysely,
  bundle: true,
  format: 'esm',
  allowOverwrite: true,
  legalComments: 'none',
  minifyWhitespace: true,
  banner: { js: `/*! Kysely\n${fs.readFileSync('node_modules/kysely/LICENSE', 'utf8')}*/` },
});

// Loading some hundred files one by one would add 0.2 s to every command, so the command gets them joined.
const { outputFiles } = await build({
  entryPoints: ['dist/cli/main.js', 'dist/cli/background.js'],
  outdir: 'dist/cli',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
  allowOverwrite: true,
  write: false,
});
for (const name of fs.readdirSync('dist/cli')) {
  if (name !== 'signal-thread.cjs') fs.rmSync(path.join('dist/cli', name), { recursive: true });
}
for (const file of outputFiles) fs.writeFileSync(file.path, file.contents);
fs.chmodSync('dist/cli/main.js', 0o755);
