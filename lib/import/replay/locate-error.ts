import type { PgkitError, SourceLocation } from '../../errors.js';
import { NEWLINE } from '../../sql/bytes.js';
import { locate, offsetOfPosition } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { tokenize } from '../../sql/tokens.js';

/** The most exact place in a statement that the server's error gives. */
export function locateError(statement: Statement, { server, message }: PgkitError): SourceLocation {
  const { bytes } = statement;
  if (server?.position !== undefined) return locate(statement, offsetOfPosition(bytes, server.position), true);
  const invalid = /^invalid byte sequence for encoding "UTF8": (.*)/.exec(message)?.[1];
  if (invalid !== undefined)
    return locate(statement, Math.max(0, bytes.indexOf(invalid.replace(/0x| /g, ''), 0, 'hex')));
  const bodyLine = /^PL\/pgSQL function inline_code_block line (\d+)/m.exec(server?.where ?? '')?.[1];
  if (bodyLine === undefined) return locate(statement);
  let offset = Array.from(tokenize(statement)).find(({ kind }) => kind === 'string')?.start ?? 0;
  for (let line = 1; line < Number(bodyLine) && bytes.includes(NEWLINE, offset); line++)
    offset = bytes.indexOf(NEWLINE, offset) + 1;
  return locate(statement, offset);
}
