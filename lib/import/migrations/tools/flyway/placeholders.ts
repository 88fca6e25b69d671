import path from 'node:path';
import type { Connection } from '../../../../engine/connection.js';
import { PgkitError } from '../../../../errors.js';
import { DOLLAR } from '../../../../sql/bytes.js';
import { applyEdits, type Edit } from '../../../../sql/edits.js';
import { locate } from '../../../../sql/locate.js';
import { tokenize } from '../../../../sql/tokens.js';
import type { Script } from '../../migration.js';
import { switchesOff } from './script-settings.js';

const [OPEN_BRACE, CLOSE_BRACE] = [0x7b, 0x7d];
const MAX_NAME_SHOWN = 60;

const BUILT_IN = `
  SELECT pg_catalog.current_schema() AS "defaultSchema", CURRENT_USER AS user,
    pg_catalog.current_database() AS database,
    pg_catalog.to_char(pg_catalog.now(), 'YYYY-MM-DD HH24:MI:SS') AS timestamp`;

/** Flyway's `${name}`, which it fills wherever it stands, whatever the case of the name. */
export class Placeholders {
  static async read(
    connection: Connection,
    table: string,
    given: Readonly<Record<string, string>>,
  ): Promise<Placeholders> {
    const [ofSession] = await connection.rows<Record<string, string | null>>(BUILT_IN);
    const builtIn = Object.entries({ ...ofSession, table, workingDirectory: process.cwd() });
    const all = [...builtIn.map(([name, value]) => [`flyway:${name}`, value] as const), ...Object.entries(given)];
    return new Placeholders(new Map(all.map(([name, value]) => [name.toLowerCase(), value])));
  }

  private constructor(private readonly values: ReadonlyMap<string, string | null>) {}

  /** A placeholder without a value is an error, unless it stands in a comment. */
  fill({ file, script }: Script): Buffer {
    if (!script.includes('${') || switchesOff(file, 'placeholderReplacement')) return script;
    const tokens = tokenize({ bytes: script, standardStrings: true });
    let token = tokens.next().value;
    const edits: Edit[] = [];
    // Flyway passes over the byte after any other dollar sign, so `$${` opens nothing.
    for (let start = script.indexOf(DOLLAR), end; start >= 0; start = script.indexOf(DOLLAR, end)) {
      end = start + 2;
      if (script[start + 1] !== OPEN_BRACE) continue;
      const close = script.indexOf(CLOSE_BRACE, start);
      if (close < 0) break;
      end = close + 1;
      const name = script.toString('utf8', start + 2, close);
      const text = name.toLowerCase() === 'flyway:filename' ? path.basename(file) : this.values.get(name.toLowerCase());
      while (token && token.end <= start) token = tokens.next().value;
      if (typeof text === 'string') edits.push({ start, end, text });
      else if (token && token.start < end) throw unfilled(name, { bytes: script, file, line: 1 }, start);
    }
    return applyEdits(script, edits);
  }
}

function unfilled(name: string, text: Parameters<typeof locate>[0], offset: number): PgkitError {
  const shown = name.slice(0, MAX_NAME_SHOWN);
  return new PgkitError('input', `the placeholder \${${shown}} has no value`, {
    location: locate(text, offset, true),
    hint: `pass -v ${shown}=VALUE, or --no-placeholders if the project turns Flyway's placeholders off`,
  });
}
