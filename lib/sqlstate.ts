/** PostgreSQL's error codes, under the names of its manual's appendix. */
export const SqlState = {
  successfulCompletion: '00000',
  connectionFailure: '08006',
  protocolViolation: '08P01',
  featureNotSupported: '0A000',
  cardinalityViolation: '21000',
  divisionByZero: '22012',
  invalidParameterValue: '22023',
  badCopyFileFormat: '22P04',
  foreignKeyViolation: '23503',
  uniqueViolation: '23505',
  activeSqlTransaction: '25001',
  readOnlySqlTransaction: '25006',
  noActiveSqlTransaction: '25P01',
  inFailedSqlTransaction: '25P02',
  idleInTransactionSessionTimeout: '25P03',
  transactionTimeout: '25P04',
  invalidAuthorizationSpecification: '28000',
  invalidPassword: '28P01',
  invalidTransactionTermination: '2D000',
  externalRoutineException: '38000',
  invalidSavepointSpecification: '3B001',
  invalidCatalogName: '3D000',
  invalidSchemaName: '3F000',
  serializationFailure: '40001',
  insufficientPrivilege: '42501',
  syntaxError: '42601',
  ambiguousColumn: '42702',
  undefinedColumn: '42703',
  undefinedObject: '42704',
  duplicateObject: '42710',
  duplicateFunction: '42723',
  wrongObjectType: '42809',
  invalidForeignKey: '42830',
  undefinedFunction: '42883',
  undefinedTable: '42P01',
  duplicateSchema: '42P06',
  duplicateTable: '42P07',
  invalidColumnReference: '42P10',
  indeterminateDatatype: '42P18',
  insufficientResources: '53000',
  diskFull: '53100',
  outOfMemory: '53200',
  tooManyConnections: '53300',
  programLimitExceeded: '54000',
  statementTooComplex: '54001',
  objectNotInPrerequisiteState: '55000',
  objectInUse: '55006',
  lockNotAvailable: '55P03',
  unsafeNewEnumValueUsage: '55P04',
  queryCanceled: '57014',
  adminShutdown: '57P01',
  crashShutdown: '57P02',
  cannotConnectNow: '57P03',
  databaseDropped: '57P04',
  idleSessionTimeout: '57P05',
  ioError: '58030',
  undefinedFile: '58P01',
  internalError: 'XX000',
  dataCorrupted: 'XX001',
  indexCorrupted: 'XX002',
} as const;

/** The codes that pgkit's own PL/pgSQL raises, in a class that PostgreSQL does not use. */
export const PgkitState = {
  /** A notice by which a repair tells what it did. It never reaches a client. */
  adaptation: 'PK001',
  /** Rolls back a statement that was only being tried. */
  trialOver: 'PK002',
  /**
   * The notice that opens a DO block which the server sent in place of a client's statement.
   * Being in the reply itself, it needs no bookkeeping of names, portals or pipelines.
   */
  marker: 'PK003',
} as const;

/** The first two characters of a code. */
export const SqlStateClass = {
  connectionException: '08',
  featureNotSupported: '0A',
  dataException: '22',
  integrityConstraintViolation: '23',
  invalidTransactionState: '25',
  invalidAuthorization: '28',
  transactionRollback: '40',
  withCheckOptionViolation: '44',
  insufficientResources: '53',
  notInPrerequisiteState: '55',
  operatorIntervention: '57',
  plpgsqlError: 'P0',
} as const;

/** Whether PostgreSQL raised the error with one of these codes, or with a code of one of these classes. */
export function hasSqlState(error: unknown, ...states: string[]): boolean {
  const code = (error as { server?: { code?: string } } | undefined)?.server?.code;
  return code !== undefined && states.some((state) => code.startsWith(state));
}
