import type { Connection } from '../../../../engine/connection.js';
import { PgkitError } from '../../../../errors.js';
import { applyEdits, type Edit } from '../../../../sql/edits.js';
import { locate } from '../../../../sql/locate.js';
import { quoteName } from '../../../../sql/quote.js';
import { tokenize } from '../../../../sql/tokens.js';
import type { Filler } from '../../migration.js';

const PLACEHOLDER = /:([A-Z][\dA-Z_]+)\b/g;
/** Stands for the value of an environment variable, which a folder does not get to read here. */
const FROM_ENVIRONMENT = '!ENV';
const OF_A_ROLE = /(?:^|_)(?:VISITOR|AUTHENTICATOR|ANONYMOUS|ADMIN|OWNER|ROLE|USER)$/;

const BUILT_IN = 'SELECT pg_catalog.current_database() AS "DATABASE_NAME", CURRENT_USER AS "DATABASE_OWNER"';

/** Known names are filled wherever they stand. A role without a value is named after its placeholder. */
export async function fillerFor(
  connection: Connection,
  declared: Record<string, string> | undefined,
  given: Readonly<Record<string, string>>,
): Promise<Filler> {
  const [builtIn = {}] = await connection.rows<Record<string, string>>(BUILT_IN);
  return ({ file, script }) => {
    const text = script.toString('latin1');
    const tokens = tokenize({ bytes: script, standardStrings: true });
    let token = tokens.next().value;
    const edits: Edit[] = [];
    for (const { 0: whole, 1: name = '', index: start } of text.matchAll(PLACEHOLDER)) {
      while (token && token.end <= start) token = tokens.next().value;
      const before = text[start - 1] ?? ' ';
      const [ofSession, setting] = [builtIn[name], declared?.[whole]];
      // Without the project's settings, one is told by where it stands, or by the prefix that is usual.
      const isLikely = (token?.start === start && /[\s(,=]/.test(before)) || name.startsWith('DATABASE_');
      const isKnown = declared ? setting !== undefined : isLikely || (name in given && before !== ':');
      if (ofSession === undefined && !isKnown) continue;
      const value =
        given[name] ??
        (ofSession !== undefined && !/["']/.test(before) && !/^[a-z_][a-z\d_]*$/.test(ofSession)
          ? quoteName(ofSession)
          : ofSession) ??
        (setting === FROM_ENVIRONMENT ? undefined : setting) ??
        (OF_A_ROLE.test(name) ? name.toLowerCase() : undefined);
      if (value !== undefined) edits.push({ start, end: start + whole.length, text: value });
      else if (token && token.start <= start)
        throw new PgkitError('input', `the placeholder ${whole} has no value`, {
          location: locate({ bytes: script, file, line: 1 }, start, true),
          hint: `pass -v ${name}=VALUE`,
        });
    }
    return applyEdits(script, edits);
  };
}
