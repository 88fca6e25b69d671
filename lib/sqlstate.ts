/** PostgreSQL's error codes, under the names of its manual's appendix. */
export const SqlState = {
  divisionByZero: '22012',
  badCopyFileFormat: '22P04',
  foreignKeyViolation: '23503',
  activeSqlTransaction: '25001',
  noActiveSqlTransaction: '25P01',
  inFailedSqlTransaction: '25P02',
  invalidTransactionTermination: '2D000',
  invalidSavepointSpecification: '3B001',
  invalidCatalogName: '3D000',
  invalidSchemaName: '3F000',
  insufficientPrivilege: '42501',
  syntaxError: '42601',
  undefinedColumn: '42703',
  undefinedObject: '42704',
  duplicateObject: '42710',
  duplicateFunction: '42723',
  invalidForeignKey: '42830',
  undefinedFunction: '42883',
  undefinedTable: '42P01',
  duplicateSchema: '42P06',
  duplicateTable: '42P07',
  invalidColumnReference: '42P10',
  outOfMemory: '53200',
  objectInUse: '55006',
  unsafeNewEnumValueUsage: '55P04',
} as const;

/** The first two characters of a code. */
export const SqlStateClass = {
  dataException: '22',
  integrityConstraintViolation: '23',
  withCheckOptionViolation: '44',
  plpgsqlError: 'P0',
} as const;

/** Whether PostgreSQL raised the error with one of these codes, or with a code of one of these classes. */
export function hasSqlState(error: unknown, ...states: string[]): boolean {
  const code = (error as { server?: { code?: string } } | undefined)?.server?.code;
  return code !== undefined && states.some((state) => code.startsWith(state));
}
