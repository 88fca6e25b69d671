import type { PgkitError } from '../errors.js';
import { describe } from '../sql/description/describe.js';
import type { Statement } from '../sql/statement.js';
import { hasSqlState, SqlState } from '../sqlstate.js';
import type { ImportFailure } from './import-types.js';

const KEPT_PER_KIND = 1000;

/** The last is for a key that has nothing to refer to. */
const MISSING_OBJECT = [
  SqlState.undefinedTable,
  SqlState.undefinedColumn,
  SqlState.undefinedObject,
  SqlState.undefinedFunction,
  SqlState.invalidSchemaName,
  SqlState.invalidForeignKey,
];

/** Keeps what `--on-error continue` left out, and tells root causes from the errors that follow from them. */
export class FailureLog {
  count = 0;
  private readonly roots: ImportFailure[] = [];
  private readonly knockOns: ImportFailure[] = [];
  /** By unqualified name: the objects that were never made, and the tables that lack rows. */
  private readonly missingObjects = new Map<string, PgkitError>();
  private readonly incompleteTables = new Map<string, PgkitError>();

  get failures(): ImportFailure[] {
    return [...this.roots, ...this.knockOns];
  }

  add(error: PgkitError, statement?: Statement, knownCause?: PgkitError): void {
    this.count++;
    const cause = knownCause ?? this.causeOf(error);
    const list = cause ? this.knockOns : this.roots;
    if (list.length < KEPT_PER_KIND) list.push(cause ? { error, cause } : { error });
    if (statement) this.noteLoss(statement, cause ?? error);
  }

  /** Notes that a statement's work is gone, so that what needs it is put down to `cause`. */
  noteLoss(statement: Statement, cause: PgkitError): void {
    const description = describe(statement);
    const isRows = description.kind === 'insert' || description.kind === 'copy';
    const name = isRows ? description.table.at(-1) : description.traits.nameMade;
    const losses = isRows ? this.incompleteTables : this.missingObjects;
    if (name !== undefined && !losses.has(name)) losses.set(name, cause);
  }

  /** The earlier failure that an error follows from. */
  causeOf(error: PgkitError): PgkitError | undefined {
    const { message, detail } = error;
    if (hasSqlState(error, SqlState.foreignKeyViolation))
      return this.incompleteTables.get(/"([^"]*)"\.?$/.exec(detail ?? '')?.[1] ?? '');
    if (!hasSqlState(error, ...MISSING_OBJECT)) return undefined;
    // Most messages put the name in quotes; those about functions and some about types and columns do not.
    const name = (/"([^"]*)"/.exec(message) ?? /^\w+ ([^\s(]+)/.exec(message))?.[1] ?? '';
    const bare = name.replace(/\[\]$/, '');
    return this.missingObjects.get(bare) ?? this.missingObjects.get(bare.slice(bare.lastIndexOf('.') + 1));
  }
}
