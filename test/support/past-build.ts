import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../lib/package-root.js';
import { succeed } from './processes.js';
import type { Requirement } from './requirements.js';

export function gitCommit(commit: string): Requirement {
  return {
    name: `git, and the commit ${commit.slice(0, 7)} in this clone (git fetch --unshallow)`,
    met: () => spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: packageRoot }).status === 0,
  };
}

/** Builds a commit in a new folder, with the dependencies of its own lock file. Gives the path of its command. */
export async function buildCommit(commit: string, folder: string): Promise<string> {
  fs.mkdirSync(folder);
  const archive = path.join(folder, 'source.tar');
  await succeed('git', ['archive', '--output', archive, commit], { cwd: packageRoot });
  await succeed('tar', ['-xf', archive], { cwd: folder });
  await succeed('npm', ['ci', '--prefer-offline', '--no-audit', '--include=dev', '--ignore-scripts'], { cwd: folder });
  await succeed('npm', ['run', 'build'], { cwd: folder });
  return path.join(folder, JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8')).bin.pgkit);
}
