import { createHash } from 'node:crypto';

/** The version of the checksum, which stands before it in MD5SUM. */
export const CHECKSUM_PREFIX = '9:';

/** The lines of a changeset that the tool does not take for its SQL. Other comments count. */
const DIRECTIVE = /^\s*--\s*(?:rollback\s|comment[:\s]|validCheckSum[:\s]|precondition[s-]|property\s)/i;

const summed = (text: string): string => CHECKSUM_PREFIX + createHash('md5').update(text).digest('hex');

/** Of a changeset's text, with its properties filled in. White space does not count. */
export function checksumOf(text: string): string {
  const lines = text.split('\n').filter((line) => !DIRECTIVE.test(line));
  return summed(`${summed(lines.join('').replace(/[ \t\r]/g, ''))}:`);
}
