import type { SqlText } from '../sql/statement.js';
import { SqlState } from '../sqlstate.js';
import type { Facts } from './facts.js';

/** A missing role, extension or schema, as each version of PostgreSQL reports it. */
const STATES: readonly string[] = [
  SqlState.undefinedObject,
  SqlState.invalidParameterValue,
  SqlState.featureNotSupported,
  SqlState.undefinedFile,
  SqlState.invalidSchemaName,
];

export function mayBeRepairable(code: string): boolean {
  return STATES.includes(code);
}

/** Whether the preset `permissive` would supply, for one of these statements, what the error says is missing. */
export async function isRepairable(message: string, statements: readonly SqlText[], facts: Facts): Promise<boolean> {
  const [, quoted] = message.split('"');
  if (quoted === undefined) return false;
  // PostgreSQL 14 names an extension by its control file.
  const name = quoted.endsWith('.control') ? quoted.slice(quoted.lastIndexOf('/') + 1, -'.control'.length) : quoted;
  const [{ Compat }, { loadPreset }, { literal }] = await Promise.all([
    import('./compat.js'),
    import('./presets.js'),
    import('./plpgsql.js'),
  ]);
  const compat = new Compat(await loadPreset('permissive'), facts.forRehearsal(), () => Promise.resolve(false));
  const mentions = (text: string): number => text.split(literal(name)).length;
  for (const statement of statements) {
    const plan = await compat.plan(statement);
    if (plan?.action !== 'run') continue;
    if (mentions([...plan.before, plan.sql.toString()].join()) > mentions(statement.bytes.toString())) return true;
  }
  return false;
}
