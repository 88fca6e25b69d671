import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError } from '../../errors.js';
import { libpqFile } from './libpq-file.js';
import type { GivenParameters } from './libpq-parameters.js';

const END = '-----END X509 CRL-----';
/** As `openssl rehash` names them. OpenSSL looks at no other file of the folder. */
const HASHED_NAME = /^[\da-f]{8}\.r\d+$/;

/**
 * One string for each list, since Node reads only the first of a file.
 * Where libpq would go on without a list, this fails.
 */
export function readRevocationLists({ sslcrl, sslcrldir }: GivenParameters): string[] | undefined {
  if (sslcrl === undefined && sslcrldir === undefined) {
    const file = libpqFile('.postgresql/root.crl', 'root.crl');
    return fs.existsSync(file) ? readLists(file, () => [file]) : undefined;
  }
  const hashedFiles = (folder: string): string[] =>
    fs.readdirSync(folder).flatMap((name) => (HASHED_NAME.test(name) ? [path.join(folder, name)] : []));
  return [
    ...(sslcrl === undefined ? [] : readLists(sslcrl, () => [sslcrl])),
    ...(sslcrldir === undefined ? [] : readLists(sslcrldir, () => hashedFiles(sslcrldir))),
  ];
}

function readLists(place: string, files: () => string[]): string[] {
  let lists: string[];
  try {
    lists = files().flatMap((file) => fs.readFileSync(file, 'utf8').split(END).slice(0, -1));
  } catch (error) {
    throw new PgkitError('connection', `cannot read ${place}`, { detail: messageOf(error) });
  }
  if (lists.length > 0) return lists.map((list) => `${list}${END}\n`);
  throw new PgkitError('connection', `${place} holds no certificate revocation list`, {
    hint: 'a list must be in PEM format, and a folder of them must be prepared with openssl rehash',
  });
}
