import fs from 'node:fs';
import type { TargetOptions } from '../target-options.js';
import type { ConnectionParameters, Host } from './connection-url.js';
import { libpqFile } from './libpq-file.js';

const ENTRY = /^((?:\\.|[^:\\])*):((?:\\.|[^:\\])*):((?:\\.|[^:\\])*):((?:\\.|[^:\\])*):((?:\\.|[^:\\])*\\?)/;
const DEFAULT_SOCKET_FOLDERS = ['/tmp', '/run/postgresql', '/var/run/postgresql'];

/** Looks a password up as libpq does. The pgpass package would do, but it prints its warnings and has no `passfile`. */
export function readPasswordFile(
  { passfile, user }: ConnectionParameters,
  { name: host, port }: Host,
  database: string,
  onWarning: TargetOptions['onWarning'],
): string | undefined {
  const file = passfile ?? libpqFile('.pgpass', 'pgpass.conf');
  let text: string;
  try {
    const stats = fs.statSync(file);
    if (!stats.isFile() || (process.platform !== 'win32' && (stats.mode & 0o077) !== 0)) {
      onWarning?.({ message: `the password file ${file} is ignored: it must be a plain file with mode 600` });
      return undefined;
    }
    text = fs.readFileSync(file, 'utf8');
  } catch {
    return undefined;
  }
  const wanted = [[host, DEFAULT_SOCKET_FOLDERS.includes(host) ? 'localhost' : host], [port], [database], [user]];
  const unescape = (field: string): string => field.replace(/\\(.)/g, '$1');
  for (const line of text.split(/\r?\n/)) {
    const fields = line.startsWith('#') ? undefined : ENTRY.exec(line)?.slice(1);
    if (
      fields &&
      wanted.every((values, index) => fields[index] === '*' || values.includes(unescape(fields[index] ?? '')))
    ) {
      return unescape(fields[4] ?? '');
    }
  }
  return undefined;
}
