import type { Description } from '../../../sql/description/description.js';
import { quoteLiteral, quoteName } from '../../../sql/quote.js';

/** Code can open cursors under any name. The one with no name is the statement that is running. */
const CLOSE_CURSORS = `DO $$
  DECLARE portal pg_catalog.text;
  BEGIN
    FOREACH portal IN ARRAY ARRAY(SELECT name FROM pg_catalog.pg_cursors WHERE NOT is_holdable AND name <> '') LOOP
      EXECUTE pg_catalog.format('CLOSE %I', portal);
    END LOOP;
  END $$`;

/** What a commit does to cursors and to temporary tables with an ON COMMIT clause. */
export class CommitActions {
  private readonly tables = new Map<string, 'drop' | 'empty'>();
  private mayHaveCursors = false;

  /** Takes note of a statement that is about to run. */
  observe(description: Description, hasRoutines: boolean): void {
    const { kind, traits } = description;
    this.mayHaveCursors ||= kind === 'declare' || kind === 'do' || (traits.isOpaque && hasRoutines);
    if (traits.changesRows || traits.definesRoutine) return;
    if (description.kind === 'create' && description.object === 'table' && isTemporary(description.modifiers))
      this.tables.delete(description.name.at(-1) ?? '');
    for (const { name, action } of traits.onCommitTables) this.tables.set(name, action);
  }

  /** The statements that do what a commit would do now. */
  take(): string[] {
    const steps = this.mayHaveCursors ? [CLOSE_CURSORS] : [];
    this.mayHaveCursors = false;
    for (const [name, action] of this.tables) {
      const table = `pg_temp.${quoteName(name)}`;
      if (action === 'drop') this.tables.delete(name);
      steps.push(
        action === 'drop' ? `DROP TABLE IF EXISTS ${table} CASCADE` : unless('undefined_table', `DELETE FROM ${table}`),
      );
    }
    return steps;
  }
}

function isTemporary(modifiers: string[]): boolean {
  return modifiers.includes('temp') || modifiers.includes('temporary');
}

function unless(condition: string, sql: string): string {
  return `DO ${quoteLiteral(`BEGIN EXECUTE ${quoteLiteral(sql)}; EXCEPTION WHEN ${condition} THEN NULL; END`)}`;
}
