import { applyEdits } from '../../sql/edits.js';
import { mayHoldSecret } from '../../sql/mask-passwords.js';
import type { SqlText } from '../../sql/statement.js';
import { tokenize } from '../../sql/tokens.js';
import { decodeLeading } from '../../wire/extended-query.js';
import { Frontend } from '../../wire/messages.js';
import { hasStandardStrings } from './statements.js';

const MAX_LENGTH = 2000;

/** A statement as it may be logged. Where one string might be a secret, all are hidden. */
function loggable({ bytes, standardStrings }: SqlText): string {
  const head = { bytes: bytes.subarray(0, MAX_LENGTH), standardStrings };
  const hidden = mayHoldSecret({ bytes, standardStrings }) ? Array.from(tokenize(head)).filter(isHidden) : [];
  return (
    applyEdits(
      head.bytes,
      hidden.map((token) => ({ ...token, text: "'***'" })),
    ).toString() + (bytes.length > MAX_LENGTH ? ' ...' : '')
  );
}

/** A password without its quotes is a syntax error, and still a password. */
function isHidden({ kind }: { kind: string }, index: number, tokens: { text: string }[]): boolean {
  return kind === 'string' || (kind !== 'symbol' && tokens[index - 1]?.text === 'password');
}

/** Gives `log` the text of a Query or Parse message. */
export function logStatement(
  type: number,
  frame: Buffer,
  parameters: ReadonlyMap<string, string>,
  log: (sql: string) => void,
): void {
  if (type !== Frontend.Query && type !== Frontend.Parse) return;
  const bytes = decodeLeading(frame, type === Frontend.Parse ? 2 : 1)?.strings.at(-1);
  if (bytes) log(loggable({ bytes, standardStrings: hasStandardStrings(parameters) }));
}
