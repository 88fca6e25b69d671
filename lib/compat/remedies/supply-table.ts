import { quoteName } from '../../sql/quote.js';
import { partFor, supplyPart } from '../platform-parts.js';
import { code, literal, supplySchema } from '../plpgsql.js';
import type { Missing } from './missing.js';
import { suppliedTable } from './owners.js';
import type { Failure, Owner, Retry } from './remedy.js';
import { canSupply, make, placeOf, supplying } from './supply.js';

const AS_TEXT = 'its values are carried as text';

/** Makes room for rows: a table, a column or a sequence of something that is stood in for. */
export function supplyTable(failure: Failure): Retry | undefined {
  const { missing, owner, description } = failure;
  if (!missing || !owner || !canSupply(failure)) return undefined;
  const retry = (what: Missing, steps: string, manner?: string): Retry => ({
    way: 'retry',
    before: supplying(what, owner, steps, manner),
  });
  if (missing.kind === 'column' && (description.traits.changesRows || description.traits.isOpaque)) {
    const found = suppliedTable(missing.table ?? '', description);
    const table = `(SELECT oid::pg_catalog.regclass FROM (${found}) supplied)`;
    const add = code`EXECUTE pg_catalog.format('ALTER TABLE %s ADD %I text', ${table}, ${literal(missing.name)});`;
    return retry({ ...missing, schema: missing.table }, add, AS_TEXT);
  }
  if (missing.kind !== 'relation') return undefined;
  const place = placeOf(missing, owner, failure);
  const schema = missing.schema === undefined ? '' : supplySchema(missing.schema, owner.feature);
  if (description.traits.relations.sequences.some((name) => name.at(-1) === missing.name)) {
    const sequence = make(owner, [[`CREATE SEQUENCE ${place}`, `SEQUENCE ${place}`]]);
    return retry({ ...missing, kind: 'sequence' }, `${schema} ${sequence} ${dumpsItsRows(owner, place)}`);
  }
  const rows = description.kind === 'copy' ? description : description.traits.insertHead;
  if (!rows?.columns || rows.table.at(-1) !== missing.name) return undefined;
  const columns = rows.columns.map((column) => `${quoteName(column)} text`).join(', ');
  const table = make(owner, [[`CREATE TABLE ${place} (${columns})`, `TABLE ${place}`]]);
  return retry({ ...missing, kind: 'table' }, `${schema} ${table} ${dumpsItsRows(owner, place)}`, AS_TEXT);
}

/** A DO block supplies a platform's tables as it runs, so its failure takes away the one that lacks a column. */
export async function platformOfBlock({ missing, description, compat }: Failure): Promise<Retry | undefined> {
  if (missing?.kind !== 'column' || compat.preset.actions.platform !== 'repair') return undefined;
  const [schema, table = ''] =
    description.traits.names.inCode.find(({ parts }) => parts[1] === missing.table)?.parts ?? [];
  const part = schema === undefined ? undefined : partFor(schema, table, false);
  return part === undefined ? undefined : { way: 'retry', before: await supplyPart(part, compat) };
}

/** What pg_extension_config_dump does, which only an extension's own script may call. */
function dumpsItsRows(owner: Owner, relation: string): string {
  if (owner.feature !== 'extension') return '';
  return code`UPDATE pg_catalog.pg_extension
    SET extconfig = extconfig || ${literal(relation)}::pg_catalog.regclass::pg_catalog.oid,
      extcondition = extcondition || ''::pg_catalog.text
    WHERE extname = ${literal(owner.name)};`;
}
