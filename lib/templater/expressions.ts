import type { Connection } from '../engine/connection.js';
import { quoteName } from '../sql/quote.js';
import { readValueShape, type Shape } from '../sql/shape.js';
import type { SqlText } from '../sql/statement.js';
import { takesSuppliedTime } from './clock-defaults.js';
import { isSelfContained } from './known-code.js';
import { resolveTypes } from './parameter-types.js';
import type { ColumnProfile, TableProfile } from './table-profile.js';
import { tentatively } from './tentatively.js';

const MAX_PER_COLUMN = 24;
const MAX_HOLES = 64;

/** A way in which rows compute a column's value from their literals. */
export interface Expression {
  column: string;
  /** Its place among those of its column. */
  number: number;
  shape: Shape;
  /** The types of its literals. Undefined until the server has been asked, and null if it may not be in a batch. */
  types?: string[] | null;
}

/** The expressions that the INSERTs of one template have shown so far. */
export class Expressions {
  private readonly byColumn = new Map<string, Expression[]>();

  /** The list grows as more are learnt. */
  of({ name }: ColumnProfile): readonly Expression[] {
    const known = this.byColumn.get(name) ?? [];
    this.byColumn.set(name, known);
    return known;
  }

  /** Reads the value at `start`, which fits none of those that are known, and gives it for the caller to try. */
  propose(column: ColumnProfile, sql: SqlText, start: number): Expression | undefined {
    const number = this.of(column).length;
    const shape = number < MAX_PER_COLUMN ? readValueShape(sql, start) : undefined;
    return shape && shape.holes.length <= MAX_HOLES ? { column: column.name, number, shape } : undefined;
  }

  learn(expression: Expression): void {
    this.byColumn.get(expression.column)?.push(expression);
  }

  /** After statements that may have changed what a name stands for. */
  doubt(): void {
    for (const expression of [...this.byColumn.values()].flat()) if (expression.types) delete expression.types;
  }
}

/** Asks the server whether an expression gives the same for many rows in one statement, and notes its types. */
export async function examine(connection: Connection, table: TableProfile, expression: Expression): Promise<void> {
  const { shape, column } = expression;
  const isSafe = await tentatively(connection, async () => {
    if (!(await isSelfContained(connection, shape.calls))) return false;
    if (!shape.readsClock || !table.commitsEachStatement) return true;
    const hasDomain = table.columns.some(({ name, isDomain }) => name === column && isDomain);
    return !hasDomain && takesSuppliedTime(connection, table.oid);
  });
  const insert = (sql: string): string =>
    `INSERT INTO ${table.name} (${quoteName(column)}) OVERRIDING SYSTEM VALUE VALUES (${sql})`;
  const types = isSafe ? await resolveTypes(connection, shape, insert) : undefined;
  expression.types = types?.every(({ isCastFromText }) => isCastFromText) ? types.map(({ name }) => name) : null;
}
