import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../lib/package-root.js';
import { succeed } from './processes.js';

/** Packs the package as it is built now, in an empty folder. Gives the tarball's path. */
export async function packInto(folder: string): Promise<string> {
  // A copy, since packing rebuilds dist/, which other tests are running from.
  const manifest = JSON.parse(fs.readFileSync(path.join(packageRoot, 'package.json'), 'utf8'));
  for (const entry of [...manifest.files, 'README.md'])
    fs.cpSync(path.join(packageRoot, entry), path.join(folder, entry), { recursive: true });
  fs.writeFileSync(path.join(folder, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  return path.join(folder, (await succeed('npm', ['pack', '--silent'], { cwd: folder })).trim());
}
