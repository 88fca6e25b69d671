export interface QueryColumn {
  name: string;
  /** The OID of its type, as in pg_type. */
  typeOid: number;
}

/** For each statement: `columns` and then any number of `rows` if it returns rows, and last `complete`. */
export type QueryEvent =
  | { kind: 'columns'; columns: QueryColumn[] }
  /** Each value is the text that PostgreSQL writes for it, or null. */
  | { kind: 'rows'; rows: (string | null)[][] }
  /** Output of COPY TO STDOUT. */
  | { kind: 'copy-data'; data: Uint8Array }
  | { kind: 'complete'; tag: string };
