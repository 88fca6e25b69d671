import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../package-root.js';

/** The SQL of a file under templates/. A long one is a folder, whose files are joined in the order of their names. */
export function template(name: string): string {
  const place = path.join(packageRoot, 'templates', name);
  if (fs.existsSync(`${place}.sql`)) return fs.readFileSync(`${place}.sql`, 'utf8');
  const parts = fs
    .readdirSync(place)
    .filter((file) => file.endsWith('.sql'))
    .sort();
  return parts.map((file) => fs.readFileSync(path.join(place, file), 'utf8')).join('\n');
}
