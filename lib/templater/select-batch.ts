import type { BoundStatement } from '../wire/pipeline-messages.js';
import type { CopyBatch } from './copy-batch.js';
import type { Expression } from './expressions.js';
import { FieldReader, NULL_LENGTH } from './field-reader.js';
import type { ColumnProfile } from './table-profile.js';

const [VARCHAR, VARCHAR_ARRAY] = [1043, 1015];
/** Dimensions, flags, the type of the elements, their count and the first index. */
const HEADER_LENGTH = 20;

/** A column's values travel in one array or, with expressions, in one for their numbers and one for each literal. */
interface Item {
  column: ColumnProfile;
  /** By their numbers. Empty if it has only constants. */
  expressions: (Expression | undefined)[];
  firstArray: number;
  arrays: number;
}

/** Makes of a batch an INSERT ... SELECT, which evaluates expressions and the conflict clause row by row. */
export class SelectBatch {
  private readonly items: Item[] = [];
  private readonly arrayCount: number;
  private readonly sql: Buffer;
  private readonly reader: FieldReader;
  /** Goes over the same fields first, for their sizes. */
  private readonly scout: FieldReader;

  /** If the batch needs the clock, each row of `data` ends in a field with its time. */
  constructor(batch: CopyBatch, data: Buffer) {
    let firstArray = 0;
    for (const column of batch.givenColumns) {
      const own = [...batch.expressions].filter((expression) => expression.column === column.name);
      const expressions: Item['expressions'] = [];
      for (const expression of own) expressions[expression.number] = expression;
      const arrays = own.length === 0 ? 1 : 1 + Math.max(1, ...own.map(({ shape }) => shape.holes.length));
      this.items.push({ column, expressions, firstArray, arrays });
      firstArray += arrays;
    }
    this.arrayCount = firstArray + Number(batch.needsClock);
    this.sql = Buffer.from(this.insert(batch, batch.needsClock ? `f${firstArray}::pg_catalog.timestamptz` : undefined));
    [this.reader, this.scout] = [new FieldReader(data), new FieldReader(data)];
  }

  /** The statement for the next so many rows. */
  take(rows: number): BoundStatement {
    const { reader, scout, arrayCount } = this;
    const sizes = new Array<number>(arrayCount).fill(HEADER_LENGTH + 4 * rows);
    this.walk(scout, rows, {
      field: (array) => void (sizes[array] = (sizes[array] as number) + scout.skip()),
      number: (array) => void (sizes[array] = (sizes[array] as number) + 1),
      nothing: () => undefined,
    });
    const arrays = sizes.map((size) => newArray(size, rows));
    const ends = sizes.map(() => HEADER_LENGTH);
    const close = (array: number, length: number): void => {
      ends[array] = (arrays[array] as Buffer).writeInt32BE(length, ends[array]) + Math.max(0, length);
    };
    this.walk(reader, rows, {
      field: (array) => close(array, reader.copyTo(arrays[array] as Buffer, (ends[array] as number) + 4)),
      number(array, number) {
        (arrays[array] as Buffer)[(ends[array] as number) + 4] = letterOf(number);
        close(array, 1);
      },
      nothing: (array) => close(array, NULL_LENGTH),
    });
    const values = arrays.map((array, index) => array.subarray(0, ends[index]));
    return { sql: this.sql, types: values.map(() => VARCHAR_ARRAY), values, isBinary: true };
  }

  /** Says for each row what each array gets. */
  private walk(
    reader: FieldReader,
    rows: number,
    to: Record<'field' | 'nothing', (array: number) => void> & { number(array: number, number: number): void },
  ): void {
    const { items, arrayCount } = this;
    for (let row = 0; row < rows; row++) {
      let array = 0;
      for (const { expressions, firstArray, arrays } of items) {
        let fields = 1;
        if (arrays > 1) {
          const number = reader.takeMark();
          if (number === undefined) to.nothing(array++);
          else to.number(array++, number);
          fields = expressions[number ?? -1]?.shape.holes.length ?? 1;
        }
        while (fields-- > 0) to.field(array++);
        while (array < firstArray + arrays) to.nothing(array++);
      }
      if (array < arrayCount) to.field(array);
    }
  }

  private insert({ target, head, clockColumns, conflict }: CopyBatch, time: string | undefined): string {
    const values = [...this.items.map((item) => valueOf(item, time)), ...clockColumns.map(() => time)];
    const fields = Array.from(
      { length: this.arrayCount },
      (_, index) => `pg_catalog.unnest($${index + 1}) AS f${index}`,
    );
    return `INSERT INTO ${target} ${head.overridesIdentity ? 'OVERRIDING SYSTEM VALUE' : ''}
      SELECT ${values.join(', ')} FROM (SELECT ${fields.join(', ')}) given ${conflict?.text.toString() ?? ''}`;
  }
}

/** The column's modifier and domain are left to the assignment, which fails where a cast would cut a value short. */
function valueOf(
  { column: { bareType = '' }, expressions, firstArray, arrays }: Item,
  time: string | undefined,
): string {
  if (arrays === 1) return `f${firstArray}::${bareType}`;
  const branches = expressions.flatMap((expression) => {
    if (!expression) return [];
    const sql = expression.shape.render(
      (hole) => `(f${firstArray + 1 + hole}::${expression.types?.[hole] ?? ''})`,
      time,
    );
    // COALESCE keeps the cast from reaching into an array's constructor.
    return `WHEN '${String.fromCharCode(letterOf(expression.number))}' THEN COALESCE(${sql})::${bareType}`;
  });
  return `CASE f${firstArray} ${branches.join(' ')} ELSE f${firstArray + 1}::${bareType} END`;
}

function letterOf(number: number): number {
  return 0x41 + number;
}

function newArray(size: number, count: number): Buffer {
  const array = Buffer.allocUnsafe(size);
  for (const [index, value] of [1, 1, VARCHAR, count, 1].entries()) array.writeInt32BE(value, 4 * index);
  return array;
}
