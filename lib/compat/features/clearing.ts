import type { Draft } from '../draft.js';

/** `pg_dump --clean` begins by dropping all that it is about to create, which a new database does not have. */
export function clearing(draft: Draft): void {
  const { memory } = draft.context;
  if (!memory.isClearing || draft.at(0, 'set')) return;
  const { kind } = draft.description;
  if (kind !== 'drop' && (kind !== 'alter' || draft.find('drop') < 0)) return memory.endClearing();
  if (draft.action('schema') === 'repair' && draft.find('if', 'exists') < 0 && draft.tag !== 'DROP DATABASE') {
    draft.tolerate(
      'schema',
      'undefined_table OR undefined_object OR undefined_function OR undefined_column OR invalid_schema_name',
    );
  }
}
