import { PgkitError, type SourceLocation } from '../../errors.js';
import { measure, openSource, regularFile } from '../../input/source.js';
import { readCopyFile } from '../../sql/copy-file.js';
import { hasRawData, readCopyStatement, type CopyStatement } from '../../sql/copy-statement.js';
import { quoteLiteral } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import type { Databases } from '../databases/databases.js';
import type { ImportContext, Place } from '../import-context.js';
import { fileData } from './client-copy.js';
import type { MetaCommands } from './meta-commands.js';
import { statementAt, type Call, type Playing } from './playing.js';
import { isNoFile, withoutSemicolons } from './psql-commands.js';
import { missingArgument, shellRefusal, writeRefusal } from './refusals.js';
import type { FoundFile } from './script-files.js';

/** What a script does with the files that it names. */
export class FileCommands {
  constructor(
    private readonly meta: MetaCommands,
    private readonly databases: Databases,
    private readonly context: ImportContext,
  ) {}

  async include(call: Call, playing: Playing): Promise<void> {
    const file = this.open(fileIn(call), call.location, call.name === 'ir');
    if (file !== undefined) await playing.include(file, call.location);
  }

  async copy({ text, location }: Call, playing: Playing): Promise<void> {
    const statement = statementAt(location, withoutSemicolons(text.slice(1)));
    const copy = readCopyStatement(statement);
    if (copy?.endpoint === 'client') return playing.statement(statement);
    if (copy?.endpoint === 'program') throw shellRefusal();
    const named = copy && readCopyFile(statement, copy);
    if (!named) throw new PgkitError('input', '\\copy needs a table, FROM or TO, and a file');
    const viaClient = statementAt(location, named.viaClient);
    const keyword = named.isQuoted ? undefined : named.name.toLowerCase();
    if (copy.direction === 'to') {
      if (keyword === 'pstdout' || isNoFile(named.name)) return playing.statement(viaClient);
      return this.context.fail(Object.assign(writeRefusal('copy ... to'), { location }));
    }
    if (keyword === 'pstdin')
      throw new PgkitError('refused', 'pgkit does not read its own standard input for a script', {
        hint: 'name a file in the place of pstdin',
      });
    const file = this.open(named.name, location);
    if (file !== undefined) await this.stream(viaClient, file, playing);
  }

  /**
   * Tells whether it has streamed the file of a `COPY ... FROM 'file'`. The embedded server is on this machine, but may
   * run as another user and in another folder. On any other, a file of that name may hold something else. Rows
   * that go to /dev/null or its like are discarded here, as those of `\copy` are.
   */
  async copyForServer(statement: Statement, copy: CopyStatement, playing: Playing): Promise<boolean> {
    const named = readCopyFile(statement, copy);
    if (!named?.isQuoted) return false;
    if (copy.direction === 'to') {
      if (!isNoFile(named.name)) return false;
      await playing.statement({ ...statement, bytes: named.viaClient });
      return true;
    }
    if (this.databases.connection.isGuest) return false;
    const found = this.meta.files.find(named.name, statement.file);
    if (regularFile(found.path) === undefined || problemWith(found.path)) return false;
    this.report(named.name, found, statement);
    await this.stream({ ...statement, bytes: named.viaClient }, found.path, playing);
    return true;
  }

  async importLargeObject(call: Call, playing: Playing): Promise<void> {
    const { location, words } = call;
    const file = this.open(fileIn(call), location);
    if (file === undefined) return;
    const run = (sql: string): Promise<void> => playing.statement(statementAt(location, sql));
    await this.databases.beginFilling(location);
    const made = await this.databases.sender.query(statementAt(location, 'SELECT pg_catalog.lo_create(0)'));
    const oid = made?.rows[0]?.[0];
    if (!oid) return;
    const source = openSource(file, this.context.signal);
    try {
      let offset = 0;
      for await (const chunk of source.stored) {
        await run(
          `SELECT pg_catalog.lo_put('${oid}', ${offset}, pg_catalog.decode('${chunk.toString('hex')}', 'hex'))`,
        );
        offset += chunk.length;
      }
    } finally {
      source.close();
    }
    if (words[1] !== undefined)
      await run(`COMMENT ON LARGE OBJECT ${oid} IS ${quoteLiteral(withoutSemicolons(words[1]))}`);
    this.meta.variables.setBuiltIn('LASTOID', oid);
  }

  /** The path to read. Undefined if there is none, and the import goes on. */
  private open(name: string, location: SourceLocation, isRelativeToScript = false): string | undefined {
    const found = this.meta.files.find(name, location.file, isRelativeToScript);
    const problem = problemWith(found.path);
    if (problem) this.context.fail(Object.assign(problem, { location }));
    else this.report(name, found, location);
    return problem ? undefined : found.path;
  }

  private report(name: string, { path, isElsewhere }: FoundFile, place: Place): void {
    if (!isElsewhere) return;
    const adaptation = { feature: 'psql', action: 'changed', kind: 'file', name, detail: path } as const;
    this.databases.current.adapter.record(place, [adaptation]);
  }

  private async stream(statement: Statement, file: string, playing: Playing): Promise<void> {
    const copy = readCopyStatement(statement);
    const isRaw = copy !== undefined && hasRawData(statement, copy);
    const data = fileData(file, isRaw, this.context.options.encoding ?? playing.reader.declaredEncoding, this.context);
    await playing.statement(statement, data).finally(() => data.close());
  }
}

function fileIn({ name, words: [first] }: Call): string {
  if (first === undefined) throw missingArgument(name);
  return withoutSemicolons(first);
}

function problemWith(file: string): PgkitError | undefined {
  try {
    measure(file);
    return undefined;
  } catch (error) {
    if (error instanceof PgkitError) return error;
    throw error;
  }
}
