import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError } from '../../errors.js';
import { libpqFile } from './libpq-file.js';

/** libpq has one of these compiled in: Debian's, Red Hat's, or that of a build from source. */
const SYSTEM_FOLDERS = ['/etc/postgresql-common', '/etc/sysconfig/pgsql', '/usr/local/pgsql/etc'];

export interface Service {
  file: string;
  values: Map<string, string>;
}

/** Finds a service in the user's file, or else in the system's. The two are never merged. */
export function readService(name: string, env: NodeJS.ProcessEnv): Service {
  const own = env.PGSERVICEFILE || libpqFile('.pg_service.conf', '.pg_service.conf');
  const folders = env.PGSYSCONFDIR ? [env.PGSYSCONFDIR] : SYSTEM_FOLDERS;
  const files = [own, ...folders.map((folder) => path.join(folder, 'pg_service.conf'))];
  for (const file of files) {
    if (file !== env.PGSERVICEFILE && !fs.existsSync(file)) continue;
    const values = readSection(file, name);
    if (values) return { file, values };
  }
  throw new PgkitError('usage', `the service "${name}" is not defined`, {
    detail: `pgkit looked in ${files.join(', ')}`,
    hint: 'a service is named by service= in the URL, or by PGSERVICE',
  });
}

function readSection(file: string, name: string): Map<string, string> | undefined {
  let values: Map<string, string> | undefined;
  for (const [index, line] of readLines(file).entries()) {
    if (line.startsWith('[')) {
      if (values) break;
      if (line.startsWith(`[${name}]`)) values = new Map();
    } else if (values && line !== '' && !line.startsWith('#')) {
      // The line is not shown, since it may hold a password.
      const bad = (problem: string): PgkitError =>
        new PgkitError('usage', `line ${index + 1} of the service file ${file} ${problem}`);
      if (line.startsWith('ldap')) throw bad('asks for an LDAP look-up, which pgkit does not do');
      const key = /^\w+(?==)/.exec(line)?.[0];
      if (key === undefined || line.includes('\0')) throw bad('is not name=value, with no space before the =');
      if (key === 'service') throw bad('names another service, and services cannot be nested');
      if (!values.has(key)) values.set(key, line.slice(key.length + 1));
    }
  }
  return values;
}

function readLines(file: string): string[] {
  try {
    const lines = fs.readFileSync(file, 'utf8').split('\n');
    return lines.map((line) => line.trim());
  } catch (error) {
    throw new PgkitError('usage', `cannot read the service file ${file}`, { detail: messageOf(error) });
  }
}
