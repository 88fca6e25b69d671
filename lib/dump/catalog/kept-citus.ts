import type { DatabaseObject, Key } from '../model.js';
import { reach } from '../reach.js';
import { callSql, type Kept, type KeptCall } from './kept-steps.js';

/** Of the calls about one object, the last decides. Any but these has undone the earlier ones. */
const PLACEMENTS = [
  'create_distributed_table',
  'create_reference_table',
  'citus_add_local_table_to_metadata',
  'create_distributed_function',
  'citus_schema_distribute',
];

/** How tables, functions and schemas are distributed, and the options of columnar tables. */
export function restoreCitus(kept: Kept): void {
  const { objects } = kept;
  const extension = kept.extension('citus') ?? kept.extension('citus_columnar');
  if (!extension) return;
  const add = (subject: DatabaseObject, sql: string): DatabaseObject =>
    kept.add(subject, extension, sql, 'distribution');
  for (const { table: key, options } of kept.options) {
    const table = objects.get(key);
    if (table && options.startsWith('columnar.')) add(table, `ALTER TABLE ${table.identity} SET (${options});`);
  }
  const latest = new Map<DatabaseObject, KeptCall>();
  for (const call of kept.calls.filter((each) => each.extension === 'citus')) {
    const subject = objects.get(call.table ?? call.routine ?? call.schema ?? '');
    if (!subject) continue;
    if (call.function !== 'alter_columnar_table_set') latest.set(subject, call);
    else add(subject, callSql(`pg_catalog.${call.function}`, subject.identity, call.arguments));
  }

  const placed = new Map([...latest].filter(([, call]) => PLACEMENTS.includes(call.function)));
  const steps = new Map<Key, DatabaseObject>();
  // A partner may have been dropped, or may by now wait for this table in turn.
  const waits = new Map<Key, Key[]>();
  for (const [subject, call] of placed) {
    const partner = objects.get(call.partner ?? '');
    const isUsable =
      partner && placed.has(partner) && !reach([partner.key], (key) => waits.get(key) ?? []).has(subject.key);
    if (isUsable) waits.set(subject.key, [partner.key]);
    const given = argumentsOf(call, isUsable ? partner.identity : undefined);
    steps.set(subject.key, add(subject, callSql(`pg_catalog.${call.function}`, subject.identity, given)));
  }
  // Citus distributes no table that has a trigger, or a key to a table that is still local.
  for (const object of objects.values()) {
    if (object.kind === 'trigger') waits.set(object.key, [object.parent ?? '']);
    if (object.kind === 'foreign-key') waits.set(object.key, [object.parent ?? '', object.references]);
  }
  for (const [key, subjects] of waits)
    for (const step of subjects.flatMap((subject) => steps.get(subject) ?? []))
      (steps.get(key) ?? objects.get(key))?.dependsOn.add(step.key);
}

function argumentsOf(call: KeptCall, partner: string | undefined): Record<string, unknown> {
  const { arguments: given, function: name, column } = call;
  const colocation = partner ?? (given.colocate_with === 'none' ? 'none' : undefined);
  const rest = { ...given, routine: undefined, schema: undefined, colocate_with: colocation };
  if (name !== 'create_distributed_table') return rest;
  return Object.assign({ distribution_column: null }, rest, { distribution_column: column });
}
