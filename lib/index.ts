export type { Adaptation, CompatOptions, Feature } from './compat/compat-types.js';
export type { DiffOptions, Difference, ObjectChange, RowChange, TableChange } from './diff/diff-types.js';
export { diff } from './diff/diff.js';
export { countRows } from './dump/count-rows.js';
export { dumpCsv } from './dump/dump-csv.js';
export type { DumpOptions, DumpProgress, MaskReport, TableRows } from './dump/dump-types.js';
export { dump } from './dump/dump.js';
export type { TargetOptions, Warning } from './engine/target-options.js';
export { PgkitError, type ErrorCode, type ServerErrorFields, type SourceLocation } from './errors.js';
export { importDump } from './import/import-dump.js';
export type {
  ImportAdaptation,
  ImportFailure,
  ImportOptions,
  ImportProgress,
  ImportResult,
} from './import/import-types.js';
export type { Source } from './input/source-type.js';
export type { LoadOptions, LoadProgress, LoadResult, LoadedFile } from './load/load-types.js';
export { load } from './load/load.js';
export type { QueryColumn, QueryEvent } from './query/query-types.js';
export { streamQuery } from './query/stream-query.js';
export type {
  DataLoss,
  Finding,
  Rehearsal,
  RehearsalOptions,
  RehearsedStatement,
  RowsOfTable,
  TakenLock,
} from './rehearse/rehearsal-types.js';
export { rehearse, rehearseImport } from './rehearse/rehearse.js';
export type { Database, QueryResult } from './server/database-types.js';
export type { AnalyticsOptions, AuthMethod, AuthRule, Hint, JwtOptions, LdapOptions } from './server/feature-types.js';
export { openDatabase } from './server/open-database.js';
export type {
  CatalogCaller,
  CatalogTable,
  DatabaseOptions,
  Server,
  ServerEvent,
  ServerOptions,
} from './server/server-types.js';
export { startServer } from './server/start-server.js';
