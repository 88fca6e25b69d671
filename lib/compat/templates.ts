import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../package-root.js';

/** The SQL of a file under templates/. */
export function template(name: string): string {
  return fs.readFileSync(path.join(packageRoot, 'templates', `${name}.sql`), 'utf8');
}
