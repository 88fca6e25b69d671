import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { appendLines } from './append-lines.js';

/** Git's exit status: 0 for yes, 1 for no, and anything else outside a repository or without git. */
function askGit(file: string, ...question: string[]): number | null {
  const options = { cwd: path.dirname(file), stdio: 'ignore' } as const;
  return spawnSync('git', [...question, '--', path.basename(file)], options).status;
}

/** It is the target of a link that gets the line. */
function actualFile(file: string): string {
  return fs.existsSync(file) ? fs.realpathSync(file) : path.resolve(file);
}

export function isTracked(file: string): boolean {
  return askGit(actualFile(file), 'ls-files', '--error-unmatch') === 0;
}

/** Also where there is no repository yet. Gives the .gitignore that it has added a line to, if one was needed. */
export function keepOutOfGit(given: string): string | undefined {
  const file = actualFile(given);
  const [name, ignoreFile] = [path.basename(file), path.join(path.dirname(file), '.gitignore')];
  const answer = askGit(file, 'check-ignore', '--quiet');
  const lines = fs.existsSync(ignoreFile) ? fs.readFileSync(ignoreFile, 'utf8').split(/\r?\n/) : [];
  if (answer === 0 || (answer !== 1 && lines.includes(name) && !lines.includes(`!${name}`))) return undefined;
  appendLines(ignoreFile, [name]);
  return path.relative('.', ignoreFile);
}
