import type { PgkitError } from '../../errors.js';
import { describe } from '../../sql/description/describe.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';

/**
 * A script that is meant to be run again drops each thing before it creates it, and psql goes on when the first run
 * finds nothing to drop. Such a DROP is passed over on trust. If its object is never created, it was a mistake.
 */
export class EarlyDrops {
  private readonly errors = new Map<string, PgkitError>();

  add(name: string, statement: Statement, error: PgkitError): void {
    error.location = locate(statement);
    if (!this.errors.has(name)) this.errors.set(name, error);
  }

  succeeded(statement: Statement): void {
    if (this.errors.size === 0) return;
    const description = describe(statement);
    const made = description.traits.nameMade;
    if (made === undefined && description.kind !== 'do') return;
    const { names } = description.traits;
    const named = new Set([...names.all, ...names.inCode].map(({ parts }) => parts.at(-1)));
    // A table brings sequences, indexes and constraints that are called after it.
    const isMade = (name: string): boolean => named.has(name) || name.startsWith(`${made ?? ''}_`);
    for (const name of this.errors.keys()) if (isMade(name)) this.errors.delete(name);
  }

  /** The errors of those that were mistakes. */
  take(): PgkitError[] {
    const errors = [...this.errors.values()];
    this.errors.clear();
    return errors;
  }
}
