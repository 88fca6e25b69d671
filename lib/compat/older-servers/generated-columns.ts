import { quoteQualifiedName } from '../../sql/quote.js';
import { PgkitState } from '../../sqlstate.js';
import type { Draft } from '../draft.js';
import { code, literal } from '../plpgsql.js';
import type { SessionMemory } from '../session-memory.js';
import {
  GENERATE_BY_TRIGGER,
  INHERIT_TRIGGERS,
  KEEP_TRIGGERS_ON,
  readExpression,
  TRIGGER_VARIABLES,
} from './generating-triggers.js';
import { repairsSince } from './releases.js';
import { isAnyOf, partnerOf } from './token-ranges.js';

/** GENERATED ALWAYS AS (...) STORED, and where it is in the statement's bytes. */
interface Generation {
  column: string;
  start: number;
  end: number;
}

/** For each session, the bare names of tables that compute a column. No other table is worth a look by the server. */
const sessions = new WeakMap<SessionMemory, Set<string>>();

/**
 * Until PostgreSQL 16, a child could generate a column that is an ordinary one in its parent. A dump leaves the values
 * of such a column out, so a trigger has to compute them.
 */
export async function childGeneratedColumns(draft: Draft): Promise<void> {
  const { description, context } = draft;
  if ((description.kind !== 'create' && description.kind !== 'alter') || description.object !== 'table') return;
  // Only the server knows if there is anything to repair, so a preset that rejects leaves it to the server.
  if (draft.action('version') === 'reject') return;
  const { name: table, action } = description;
  const last = draft.tokens.length - 1;
  if (draft.at(last - 1, 'trigger') && isAnyOf(draft, last, 'all', 'user'))
    return afterwards(draft, table, KEEP_TRIGGERS_ON);

  const generating = sessions.get(context.memory) ?? new Set<string>();
  const isGenerating = (name: string[]): boolean => generating.has(name.at(-1) ?? '');
  const generations = findGenerations(draft);
  const parents = description.kind === 'create' ? namesAfter(draft, 'inherits', '(') : [];
  if (generations.length > 0 || parents.some(isGenerating))
    sessions.set(context.memory, generating.add(table.at(-1) ?? ''));

  if (parents.length > 0) {
    if (isGenerating(table) && draft.find('if', 'not', 'exists') < 0 && (await repairsSince(draft, 16)))
      createChild(draft, table, parents, generations);
  } else if (action[0] === 'attach' || action[0] === 'inherit') {
    const isPartition = action[0] === 'attach';
    const [other = []] = isPartition ? namesAfter(draft, 'attach', 'partition') : namesAfter(draft, 'inherit');
    const [child, parent] = isPartition ? [other, table] : [table, other];
    if (isGenerating(child) && (await repairsSince(draft, 16))) adoptChild(draft, child, parent);
  }
}

function regclass(name: string[]): string {
  return `pg_catalog.to_regclass(${literal(quoteQualifiedName(name))})`;
}

function isOrdinaryIn(parents: string[][], columnExpression: string): string {
  return code`EXISTS (SELECT FROM pg_catalog.pg_attribute p WHERE p.attrelid IN (${parents.map(regclass).join(', ')})
    AND p.attname = ${columnExpression} AND p.attgenerated = '')`;
}

function afterwards(draft: Draft, table: string[], steps: string): void {
  draft.wrap(
    (execute) => `DECLARE ${TRIGGER_VARIABLES} BEGIN ${execute} pgkit_table := ${regclass(table)}; ${steps} END;`,
  );
}

/** CREATE TABLE ... INHERITS runs without each clause that a parent forbids. */
function createChild(draft: Draft, table: string[], parents: string[][], generations: Generation[]): void {
  const text = (start: number, end?: number): string => literal(draft.sql.bytes.toString('utf8', start, end));
  const pieces: string[] = [];
  const steps = [INHERIT_TRIGGERS];
  let copied = 0;
  for (const { column, start, end } of generations) {
    const isForbidden = isOrdinaryIn(parents, literal(column));
    pieces.push(text(copied, start), `CASE WHEN ${isForbidden} THEN '' ELSE ${text(start, end)} END`);
    copied = end;
    // The clause is tried on a column of its own, so that the server checks the expression and resolves its names.
    steps.push(code`pgkit_column := ${literal(column)}; IF ${isForbidden} THEN
      BEGIN EXECUTE (SELECT pg_catalog.format('ALTER TABLE %s ADD pgkit_trial %s %s', pgkit_table,
                                              pg_catalog.format_type(atttypid, atttypmod), ${text(start, end)})
                     FROM pg_catalog.pg_attribute WHERE attrelid = pgkit_table AND attname = pgkit_column);
        ${readExpression("'pgkit_trial'")} RAISE SQLSTATE '${PgkitState.trialOver}';
      EXCEPTION WHEN SQLSTATE '${PgkitState.trialOver}' THEN NULL; END;
      ${GENERATE_BY_TRIGGER} END IF;`);
  }
  if (generations.length > 0) draft.computedText = [...pieces, text(copied)].join(' || ');
  afterwards(draft, table, steps.join(' '));
}

/**
 * ATTACH PARTITION and INHERIT, of a table that exists already. Its partitions get the trigger from it. Heirs would
 * not, so a table that has some is left to fail.
 */
function adoptChild(draft: Draft, child: string[], parent: string[]): void {
  draft.prepare.push(code`DECLARE ${TRIGGER_VARIABLES} BEGIN pgkit_table := ${regclass(child)};
    FOR pgkit_column IN SELECT c.attname FROM pg_catalog.pg_attribute c
      WHERE c.attrelid = pgkit_table AND c.attgenerated = 's' AND ${isOrdinaryIn([parent], 'c.attname')}
        AND (SELECT relkind = 'p' OR NOT relhassubclass FROM pg_catalog.pg_class WHERE oid = pgkit_table)
    LOOP ${readExpression('pgkit_column')}
      EXECUTE pg_catalog.format('ALTER TABLE %s ALTER %I DROP EXPRESSION', pgkit_table, pgkit_column);
      ${GENERATE_BY_TRIGGER}
    END LOOP; END;`);
}

function findGenerations(draft: Draft): Generation[] {
  const { tokens } = draft;
  const generations: Generation[] = [];
  let column = '';
  for (const [index, { text, depth }] of tokens.entries()) {
    if (depth === 1 && isAnyOf(draft, index - 1, '(', ',')) column = text;
    if (text !== 'generated' || !draft.at(index, 'generated', 'always', 'as', '(')) continue;
    const last = partnerOf(draft, index + 3) + 1;
    const start = tokens[draft.at(index - 2, 'constraint') ? index - 2 : index]?.start ?? 0;
    if (depth <= 1 && draft.at(last, 'stored')) generations.push({ column, start, end: tokens[last]?.end ?? 0 });
  }
  return generations;
}

/** The list of dotted names that follows these tokens. */
function namesAfter(draft: Draft, ...texts: string[]): string[][] {
  const found = draft.find(...texts);
  if (found < 0) return [];
  const names: string[][] = [[]];
  for (let index = found + texts.length; ; index += 2) {
    names.at(-1)?.push(draft.valueAt(index) ?? '');
    if (draft.at(index + 1, ',')) names.push([]);
    else if (!draft.at(index + 1, '.')) return names;
  }
}
