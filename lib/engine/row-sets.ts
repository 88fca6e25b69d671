import pg from 'pg';

interface Field {
  name: string;
  dataTypeID: number;
}

type Parser = (text: string) => unknown;
const parserOf = pg.types.getTypeParser as (type: number) => Parser;

/**
 * Several queries in one message, which the server works through while the first one's rows are being used.
 * The `handle` methods are called by node-postgres.
 */
export class RowSets implements pg.Submittable {
  private names: string[] = [];
  private parsers: Parser[] = [];
  private emptyRow: Record<string, unknown> = {};
  private rows: object[] = [];

  constructor(
    private readonly queries: readonly string[],
    private readonly onRows: (rows: object[]) => void,
    private readonly onEnd: (error?: Error) => void,
  ) {}

  submit(connection: pg.Connection): void {
    connection.query(this.queries.join(';\n'));
  }

  handleRowDescription({ fields }: { fields: Field[] }): void {
    this.names = fields.map(({ name }) => name);
    this.parsers = fields.map(({ dataTypeID }) => parserOf(dataTypeID));
    // Copies of one object share a hidden class.
    this.emptyRow = { ...Object.fromEntries(this.names.map((name) => [name, null])) };
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    const row = { ...this.emptyRow };
    for (let index = 0; index < fields.length; index++) {
      const text = fields[index];
      if (typeof text === 'string') row[this.names[index] as string] = (this.parsers[index] as Parser)(text);
    }
    this.rows.push(row);
  }

  handleCommandComplete(): void {
    const { rows } = this;
    this.rows = [];
    this.onRows(rows);
  }

  handleError(error: Error): void {
    this.onEnd(error);
  }

  handleReadyForQuery(): void {
    this.onEnd();
  }
}
