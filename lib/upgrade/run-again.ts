import { literal } from '../compat/plpgsql.js';
import { applyEdits } from '../sql/edits.js';
import { splitStatements } from '../sql/splitter.js';
import type { SqlText } from '../sql/statement.js';
import { isToken } from '../sql/token-cursor.js';
import { tokenize } from '../sql/tokens.js';

/** These keep their OIDs under CREATE OR REPLACE, and so all that users have built on them. */
const REPLACEABLE = ['function', 'procedure', 'aggregate', 'view'];

const EXISTS_ALREADY = `duplicate_object OR duplicate_table OR duplicate_function OR duplicate_schema
  OR duplicate_column OR unique_violation`;

/** PL/pgSQL that runs a script over what an earlier version of it has made. */
export function runAgain(script: string): string {
  return statementsOf(script)
    .map((statement) => {
      const replacing = asReplacement(statement);
      if (replacing !== undefined) return `EXECUTE ${literal(replacing)};`;
      return `BEGIN EXECUTE ${literal(statement.bytes.toString())}; EXCEPTION WHEN ${EXISTS_ALREADY} THEN NULL; END;`;
    })
    .join('\n');
}

/** Only those statements of a script that replace a definition. */
export function replacementsIn(script: string): string {
  return statementsOf(script)
    .flatMap((statement) => asReplacement(statement) ?? [])
    .join(';\n');
}

function statementsOf(script: string): SqlText[] {
  return splitStatements(Buffer.from(script), { file: 'template', line: 1, standardStrings: true });
}

function asReplacement(statement: SqlText): string | undefined {
  const [create, kind] = tokenize(statement);
  if (!create || !isToken(create, 'create')) return undefined;
  if (isToken(kind, 'or')) return statement.bytes.toString();
  if (!REPLACEABLE.some((word) => isToken(kind, word))) return undefined;
  return applyEdits(statement.bytes, [{ start: create.end, end: create.end, text: ' OR REPLACE' }]).toString();
}
