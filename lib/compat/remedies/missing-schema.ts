import type { Description } from '../../sql/description/description.js';
import { quoteName } from '../../sql/quote.js';
import { doBlock, supplySchema } from '../plpgsql.js';
import { looksMisspelt } from './misspelling.js';
import type { Failure, Retry } from './remedy.js';

/** The schema in which it creates something, unless that is `public`. */
export function schemaCreatedIn(description: Description): string | undefined {
  const schema = description.kind === 'create' ? description.name.at(-2) : undefined;
  return schema === 'public' ? undefined : schema;
}

/** A dump of some tables does not create their schema. Nor do other tools' exports, which quote every name. */
export async function missingSchema(failure: Failure): Promise<Retry | undefined> {
  const { missing, description, compat, isDump, isMigration, sql, ask } = failure;
  if (missing?.kind !== 'schema' || missing.name !== schemaCreatedIn(description)) return undefined;
  if (compat.preset.actions.schema !== 'repair' || isMigration) return undefined;
  const isExport = sql.bytes.includes(`${quoteName(missing.name)}."`) && !(await looksMisspelt(missing, ask));
  return isDump || isExport ? { way: 'retry', before: doBlock(supplySchema(missing.name, 'schema')) } : undefined;
}
