import { withoutSemicolons } from './psql-commands.js';

/** Far more than any name, and short enough for the patterns below, which recurse on each character. */
const MAX_WORD_LENGTH = 4096;

/** Where a `\connect` leads. Undefined if it names another server, which a script must not reach. */
export function readConnect(words: string[]): { database: string | undefined; user: string | undefined } | undefined {
  if (words.some(({ length }) => length > MAX_WORD_LENGTH)) return undefined;
  const [database, user, ...server] = words
    .map((word, index) => (index === words.length - 1 ? withoutSemicolons(word) : word))
    .filter((word) => word !== '' && !word.startsWith('-reuse-previous'))
    .map((word) =>
      word === '-' ? undefined : word.replace(/"((?:[^"]|"")*)"/g, (_, inner: string) => inner.replaceAll('""', '"')),
    );
  if (server.some((word) => word !== undefined) || /^postgres(?:ql)?:\/\//.test(database ?? '')) return undefined;
  if (!database?.includes('=')) return { database, user };
  // pg_dump writes an unusual name as a connection string.
  const [, quoted, bare] = /^\s*dbname\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(\S+))\s*$/s.exec(database) ?? [];
  const name = quoted ?? bare;
  return name === undefined ? undefined : { database: name.replace(/\\(.)/gs, '$1'), user };
}
