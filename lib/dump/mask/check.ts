import type { Connection } from '../../engine/connection.js';
import { isSqlError, PgkitError } from '../../errors.js';
import { quoteLiteral, quoteName } from '../../sql/quote.js';
import type { Group } from './assign.js';
import type { MaskableColumn } from './columns.js';
import { suits } from './values.js';

/** The SQL that gives a column under an SQL rule. In a column that refers to it, the rule reads that value alone. */
export function expressionFor(column: MaskableColumn, expression: string, { columns: [origin] }: Group): string {
  const alias = quoteName(origin.table.name);
  const value =
    column === origin || isInherited(column, origin)
      ? expression
      : `(SELECT ${expression} FROM (SELECT ${column.name} AS ${origin.name}) ${alias})`;
  return `CASE WHEN pg_catalog.num_nulls(${column.name}) = 0 THEN ${value}::${column.type} END`;
}

function isInherited(column: MaskableColumn, origin: MaskableColumn): boolean {
  return column.name === origin.name && column.table.kind === 'relation' && column.table.parentKeys.length > 0;
}

/** Throws unless the group's rule can fill the column. */
export async function checkFit(
  connection: Connection,
  column: MaskableColumn,
  group: Group,
  isMasked: (column: MaskableColumn) => boolean,
): Promise<void> {
  const {
    rule,
    ruleText,
    columns: [origin],
  } = group;
  const misfit = (reason: string, hint?: string): PgkitError =>
    new PgkitError('input', `${column.label} cannot be masked with ${ruleText}: ${reason}`, {
      detail: column === origin ? undefined : `It has to follow ${origin.label}.`,
      hint,
    });
  if (column.isGenerated) {
    if (column.inputs.some(isMasked) && group.columns.every(({ isGenerated }) => isGenerated)) return;
    if (column.inputs.some(isMasked))
      throw misfit('it is generated, and the columns that a key joins it to would not match');
    const inputs = column.inputs.map(({ label }) => label).join(', ');
    throw misfit('it is generated', `mask what it is computed from (${inputs}), or add --mask '${column.label}=keep'`);
  }
  if (!suits(rule, column.kind))
    throw misfit(
      `its type is ${column.type}`,
      `give it another rule, such as null, or spare it with --mask '${column.label}=keep'`,
    );
  if (rule.name === 'null' && column.refusesNull) throw misfit('it is NOT NULL, or unique with NULLS NOT DISTINCT');
  if (rule.name === 'constant' && column.isUnique) throw misfit('it is unique', 'use hash');
  if (rule.name === 'constant' && !column.isArray && Array.from(rule.value).length > (column.maxLength ?? Infinity))
    throw misfit(`its type is ${column.type}`);
  const trial =
    rule.name === 'constant'
      ? `SELECT ${quoteLiteral(rule.value)}::${column.type}`
      : rule.name === 'sql' && trialOf(column, rule.expression, origin);
  try {
    if (trial) await connection.texts(trial);
  } catch (error) {
    if (!isSqlError(error)) throw error;
    throw misfit(error.message, column === origin ? undefined : 'an expression for a key may use no other column');
  }
}

function trialOf(column: MaskableColumn, expression: string, origin: MaskableColumn): string {
  const rows =
    column === origin || isInherited(column, origin)
      ? `ONLY ${column.table.identity} ${quoteName(column.table.name)}`
      : `(SELECT NULL::${column.type} AS ${origin.name}) ${quoteName(origin.table.name)}`;
  return `SELECT ${expression}::${column.type} FROM ${rows} WHERE false`;
}
