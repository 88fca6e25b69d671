// Loading some hundred files one by one would add 0.3 s to every command, so the command gets them joined.
import { build } from 'esbuild';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

/** The packages that nearly every command loads. They go into the script, with those that they need. */
const JOINED = ['chalk', 'pg', 'pg-copy-streams', 'yaml', 'yargs-parser'];
/** node-postgres asks for these only in settings that pgkit does not use. */
const NEVER_LOADED = ['pg-native', 'pg-cloudflare'];

const COMMON = {
  bundle: true,
  platform: 'node',
  format: 'esm',
  outdir: 'dist/cli',
  allowOverwrite: true,
  write: false,
};

/** Replaces the modules in dist/cli. */
export async function joinCommand() {
  const { script, licences } = await joinProgram();
  const hash = createHash('sha256').update(script).digest('hex').slice(0, 16);
  const launcher = await build({
    ...COMMON,
    entryPoints: ['dist/cli/main.js'],
    define: { PROGRAM_HASH: JSON.stringify(hash) },
  });
  const background = await build({
    ...COMMON,
    entryPoints: ['dist/cli/background.js'],
    splitting: true,
    packages: 'external',
  });
  for (const name of fs.readdirSync('dist/cli')) {
    if (name !== 'signal-thread.cjs') fs.rmSync(path.join('dist/cli', name), { recursive: true });
  }
  for (const file of [...launcher.outputFiles, ...background.outputFiles]) fs.writeFileSync(file.path, file.contents);
  fs.writeFileSync('dist/cli/program.js', script);
  fs.writeFileSync('dist/cli/program.licences.txt', licences);
  fs.chmodSync('dist/cli/main.js', 0o755);
}

/** One function, which cli/main.ts calls. Node 20 can cache the compiled code of a script, and not of a module. */
async function joinProgram() {
  const { dependencies, peerDependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
  const outside = Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => !JOINED.includes(name));
  const { outputFiles, metafile } = await build({
    ...COMMON,
    entryPoints: ['dist/cli/program.js'],
    format: 'cjs',
    external: [...outside, ...NEVER_LOADED],
    define: { 'import.meta.url': 'programUrl' },
    legalComments: 'none',
    metafile: true,
  });
  const body = outputFiles[0].text
    .replace(/(?<![\w.])import\((?="[\w@:/.-]+"\))/g, 'importPackage(')
    // Pure ASCII is read without decoding, and takes half the memory. esbuild leaves other letters only in comments,
    // patterns and String.raw, which is therefore good for such a letter only in a pattern.
    .replace(/[\u0080-\uffff]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const head = `(function (require, importPackage, programUrl) { 'use strict'; const module = {};`;
  return { script: `${head}\n${body}return module.exports; })\n`, licences: licencesOf(Object.keys(metafile.inputs)) };
}

function licencesOf(files) {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const texts = [...folders].sort().map((folder) => {
    const names = fs.readdirSync(folder);
    // Some have theirs at the end of the README.
    const name = names.find((each) => /^licen[cs]e/i.test(each)) ?? names.find((each) => /^readme/i.test(each));
    const text = fs.readFileSync(path.join(folder, name), 'utf8');
    return `${path.basename(folder)}\n\n${text.slice(Math.max(0, text.search(/^#+ licen[cs]e/im)))}`;
  });
  return texts.join('\n\n');
}
