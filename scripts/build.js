// Compiles the library and the command into dist/. Types are checked by `npm run typecheck`, not here.
import { build } from 'esbuild';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import process from 'node:process';
import { joinCommand } from './join-command.js';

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

await joinCommand();
