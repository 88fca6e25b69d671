#!/usr/bin/env node
// Runs program.ts, which the build has joined into one script.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { CachedScript } from './cached-script.js';

/** The script's hash, which the build puts in. */
declare const PROGRAM_HASH: string;

/** As scripts/join-command.js wraps it. A script with cached code cannot call `import()` itself. */
type Program = (
  require: NodeJS.Require,
  importPackage: (name: string) => Promise<unknown>,
  url: string,
) => typeof import('./program.js');

const { url } = import.meta;
const script = new CachedScript(fileURLToPath(new URL('program.js', url)), PROGRAM_HASH, process.argv[2] ?? '');
const program = (script.run() as Program)(createRequire(url), (name) => import(name), url);
process.exitCode = await program.run();
if (process.exitCode === 0) script.save();
