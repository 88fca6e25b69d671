import type { PgkitError } from '../errors.js';
import type { Statement } from '../sql/statement.js';
import { TokenCursor } from '../sql/token-cursor.js';
import type { ImportFailure } from './import-types.js';

const KEPT_PER_KIND = 1000;

/** An undefined table, column, object, function or schema, and a key that has nothing to refer to. */
const MISSING_OBJECT = ['42P01', '42703', '42704', '42883', '3F000', '42830'];
const FOREIGN_KEY_VIOLATION = '23503';

const WORDS_BEFORE_NAME = new Set(
  `or replace unique temp temporary unlogged global local materialized recursive foreign constraint concurrently if not
   exists only table view sequence type domain function procedure aggregate schema role user group index extension
   collation server publication trigger into from`.split(/\s+/),
);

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
    const cursor = new TokenCursor(statement);
    const verb = cursor.acceptAny('create', 'insert', 'copy', 'alter');
    if (verb === undefined) return;
    while (cursor.peek()?.kind === 'word' && WORDS_BEFORE_NAME.has(cursor.peek()?.text ?? '')) cursor.take();
    let name = cursor.qualifiedName().at(-1);
    if (verb === 'alter') {
      if (!cursor.accept('add')) return;
      const addsKey = cursor.sees('constraint') || cursor.sees('primary') || cursor.sees('unique');
      cursor.accept('column');
      cursor.accept('if', 'not', 'exists');
      if (!addsKey) name = cursor.name();
    }
    const losses = verb === 'insert' || verb === 'copy' ? this.incompleteTables : this.missingObjects;
    if (name !== undefined && !losses.has(name)) losses.set(name, cause);
  }

  private causeOf({ server, message, detail }: PgkitError): PgkitError | undefined {
    if (server?.code === FOREIGN_KEY_VIOLATION)
      return this.incompleteTables.get(/"([^"]*)"\.?$/.exec(detail ?? '')?.[1] ?? '');
    if (!MISSING_OBJECT.includes(server?.code ?? '')) return undefined;
    // Most messages put the name in quotes; those about functions and some about types and columns do not.
    const name = (/"([^"]*)"/.exec(message) ?? /^\w+ ([^\s(]+)/.exec(message))?.[1] ?? '';
    const bare = name.replace(/\[\]$/, '');
    return this.missingObjects.get(bare) ?? this.missingObjects.get(bare.slice(bare.lastIndexOf('.') + 1));
  }
}
