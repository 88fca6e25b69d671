import type { Description } from '../../../sql/description/description.js';
import { quoteLiteral, quoteName } from '../../../sql/quote.js';

/** What a commit does to cursors and to temporary tables with an ON COMMIT clause. */
export class CommitActions {
  private readonly tables = new Map<string, 'drop' | 'empty'>();
  private cursors: string[] = [];

  /** Takes note of a statement that is about to run. */
  observe(description: Description): void {
    if (description.kind === 'declare' && !description.outlivesTransaction) this.cursors.push(description.cursor);
    const { traits } = description;
    if (traits.changesRows || traits.definesRoutine) return;
    if (description.kind === 'create' && description.object === 'table' && isTemporary(description.modifiers))
      this.tables.delete(description.name.at(-1) ?? '');
    for (const { name, action } of traits.onCommitTables) this.tables.set(name, action);
  }

  /** The statements that do what a commit would do now. */
  take(): string[] {
    const steps = this.cursors.map((cursor) => unless('invalid_cursor_name', `CLOSE ${quoteName(cursor)}`));
    this.cursors = [];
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
