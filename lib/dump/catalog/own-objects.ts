import { MIGRATIONS, SUPPORT } from '../../engine/own-schemas.js';
import { PgkitError } from '../../errors.js';
import type { DatabaseObject, Key } from '../model.js';
import type { Listed } from './inventory.js';

const SUPPORT_TABLES = ['calls', 'kept_options', 'type_modifiers'];

/** The schema of the stand-ins, if there are any. A server that the first release runs has it under its former name. */
export function findSupportSchema(inventory: Listed[]): string | undefined {
  const found = [SUPPORT.name, SUPPORT.formerName].find((place) =>
    inventory.some(({ schema, type, name }) => schema === place && type === 'procedure' && name === 'give_sql_body'),
  );
  const stray = inventory.find(
    ({ schema, type, name }) => schema === found && /(?:table|view)$/.test(type) && !SUPPORT_TABLES.includes(name),
  );
  if (stray)
    throw new PgkitError(
      'refused',
      `${stray.identity} is in the schema that holds pgkit's stand-ins, which is never dumped`,
      { hint: 'move it to another schema' },
    );
  return found;
}

/** Gives pgkit's record of migrations the name under which any server and any role can load it. */
export function publishMigrations(objects: Map<Key, DatabaseObject>): void {
  const all = [...objects.values()];
  const hidden = all.filter(({ schema }) => schema === MIGRATIONS.name);
  if (hidden.length === 0) return;
  const visible = all.filter(({ schema }) => schema === MIGRATIONS.formerName);
  if (visible.some(({ kind, name }) => kind === 'relation' && name === 'migrations'))
    throw new PgkitError(
      'refused',
      `both ${MIGRATIONS.formerName}.migrations and ${MIGRATIONS.name}.migrations exist, under one name in a dump`,
      { hint: 'import the folder of migrations again, which joins them, or drop one' },
    );
  const usersSchema = visible.find(({ kind }) => kind === 'schema');
  const ownSchema = hidden.find(({ kind }) => kind === 'schema');
  if (usersSchema && ownSchema) objects.delete(ownSchema.key);

  const hiddenKeys = new Set(hidden.map(({ key }) => key));
  for (const object of all) {
    // A user's view may read the table.
    if (!hiddenKeys.has(object.key) && ![...object.dependsOn].some((key) => hiddenKeys.has(key))) continue;
    if (usersSchema && ownSchema && object.dependsOn.delete(ownSchema.key)) object.dependsOn.add(usersSchema.key);
    for (const [field, value] of Object.entries(object))
      if (typeof value === 'string' && field !== 'key' && field !== 'source')
        Object.assign(object, { [field]: value.replaceAll(MIGRATIONS.name, MIGRATIONS.formerName) });
  }
}
