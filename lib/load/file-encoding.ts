import type { Warning } from '../engine/target-options.js';
import { PgkitError, type SourceLocation } from '../errors.js';
import { describeEncoding } from '../input/encodings.js';

/** The encoding of a file that is not UTF-8 from `location` on. It warns or throws where that is not clear. */
export async function settleEncoding(
  bytes: AsyncIterable<Buffer>,
  location: SourceLocation,
  onWarning: ((warning: Warning) => void) | undefined,
): Promise<string> {
  const { detectEncoding, gatherEvidence } = await import('../input/detect-encoding.js');
  const { encoding, doubt } = await detectEncoding(await gatherEvidence(bytes));
  if (encoding === undefined)
    throw new PgkitError('input', 'this file is not UTF-8, and its encoding is not clear', {
      location,
      hint: 'name it with --encoding, such as WIN1251, GBK, SJIS or WIN1252',
    });
  if (doubt) {
    const [chosen, other] = doubt;
    onWarning?.({
      message: `this file is not UTF-8, and is read as ${describeEncoding(encoding)}, which gives "${chosen.example}"`,
      detail: `If that should be "${other.example}", pass --encoding ${other.encoding}.`,
      location,
    });
  }
  return encoding;
}
