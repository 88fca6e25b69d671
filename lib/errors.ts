import { hasSqlState, SqlState } from './sqlstate.js';

/** What kind of thing went wrong. Stable: programs may branch on it. */
export type ErrorCode =
  /** An option or argument is wrong. */
  | 'usage'
  /** An input cannot be read or understood. */
  | 'input'
  /** A result cannot be written. */
  | 'output'
  /** An input ends before its content does. */
  | 'truncated'
  /** The input asks for something that pgkit does not do. */
  | 'refused'
  /** PostgreSQL rejected a statement; see `server`. */
  | 'sql'
  | 'connection'
  | 'engine'
  | 'data-folder'
  | 'unsupported-platform'
  | 'aborted';

export interface SourceLocation {
  file: string;
  /** Counted from 1. */
  line: number;
  /** That line, shortened and with passwords masked. */
  excerpt?: string;
  /** The index in `excerpt` that the error points at. */
  excerptOffset?: number;
}

/** The fields of PostgreSQL's ErrorResponse, besides message, detail and hint. */
export interface ServerErrorFields {
  /** The SQLSTATE. */
  code: string;
  severity?: string;
  /** In characters from the start of the statement, counted from 1. */
  position?: number;
  internalPosition?: number;
  internalQuery?: string;
  where?: string;
  schema?: string;
  table?: string;
  column?: string;
  dataType?: string;
  constraint?: string;
  file?: string;
  line?: string;
  routine?: string;
}

interface ErrorParts {
  detail?: string;
  hint?: string;
  location?: SourceLocation;
  server?: ServerErrorFields;
  cause?: unknown;
}

export class PgkitError extends Error {
  override readonly name = 'PgkitError';
  readonly code: ErrorCode;
  detail?: string;
  hint?: string;
  location?: SourceLocation;
  readonly server?: ServerErrorFields;
  /** A sentence on the state that the database was left in. */
  outcome?: string;

  constructor(code: ErrorCode, message: string, parts: ErrorParts = {}) {
    super(message, parts.cause === undefined ? undefined : { cause: parts.cause });
    this.code = code;
    this.detail = parts.detail;
    this.hint = parts.hint;
    this.location = parts.location;
    this.server = parts.server;
  }
}

export function abortedError(): PgkitError {
  return new PgkitError('aborted', 'interrupted');
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortedError();
}

/** Whether PostgreSQL rejected a statement and the session lives on. */
export function isSqlError(error: unknown): error is PgkitError & { server: ServerErrorFields } {
  return error instanceof PgkitError && error.code === 'sql' && error.server !== undefined;
}

/**
 * The disk or memory is full, or a file cannot be read or written: no statement is to blame,
 * and the next would fare no better.
 */
export function isMachineFailure(error: PgkitError): boolean {
  return hasSqlState(
    error,
    SqlState.insufficientResources,
    SqlState.diskFull,
    SqlState.outOfMemory,
    SqlState.ioError,
    SqlState.dataCorrupted,
    SqlState.indexCorrupted,
  );
}

/** The `code` of an error from Node, such as ENOENT. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError) return error.errors.map(messageOf).join('; ');
  return error instanceof Error ? error.message : String(error);
}
