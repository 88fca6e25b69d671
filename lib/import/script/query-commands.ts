import { PgkitError, type SourceLocation } from '../../errors.js';
import { locate } from '../../sql/locate.js';
import { bindParameters } from '../../sql/parameters.js';
import type { Statement } from '../../sql/statement.js';
import type { Databases } from '../databases/databases.js';
import type { ImportContext } from '../import-context.js';
import type { Call, Playing } from './playing.js';
import { isNoFile } from './psql-commands.js';
import { missingArgument, writeRefusal } from './refusals.js';
import type { ScriptVariables } from './script-variables.js';
import { blameUnsetVariable } from './unset-variable.js';

/** The meta-commands that work on the statement that has begun, or else on the last one. */
export class QueryCommands {
  /** By `\parse`. */
  private readonly prepared = new Map<string, Statement>();
  /** For the next statement that is sent. With `statement`, that is sent in its place. */
  private bound: { values: string[]; statement?: Statement } | undefined;

  constructor(
    private readonly variables: ScriptVariables,
    private readonly databases: Databases,
    private readonly context: ImportContext,
  ) {}

  async run(call: Call, playing: Playing): Promise<void> {
    const { name, words, location } = call;
    switch (name) {
      case 'r':
        return void playing.reader.splitter.takeUnfinished();
      case 'bind':
        this.bound = { values: words };
        return;
      case 'bind_named':
        this.bound = { values: words.slice(1), statement: this.named(call) };
        return;
      case 'close_prepared':
        return void this.prepared.delete(nameIn(call));
    }
    const times = name === 'watch' ? watchCount(words) : 1;
    if (name === 'g' || name === 'gx') refuseOutput(call);
    const { previous, reader } = playing;
    const written = reader.splitter.takeUnfinished() ?? (typeof previous === 'function' ? previous() : previous);
    playing.previous = written;
    const chosen = this.bound?.statement ?? written;
    if (!chosen || name === 'gdesc') return;
    if (name === 'parse') return void this.prepared.set(nameIn(call), chosen);
    const statement = this.bind(chosen);
    if (name === 'gexec' || name === 'gset') return this.query({ ...statement }, call, playing);
    // Each run is a statement of its own, to those who tell results apart.
    for (let run = 0; run < times; run++) await playing.statement({ ...statement });
    if (name === 'watch' && times > 1)
      this.context.warn({ message: '\\watch does not wait between its runs', location });
  }

  /** Uses up the values of a `\bind`, if there are any. */
  bind(written: Statement): Statement {
    if (!this.bound) return written;
    const { values, statement = written } = this.bound;
    this.bound = undefined;
    const { bytes, count } = bindParameters(statement, values);
    if (count === values.length) return { ...statement, bytes };
    throw new PgkitError('input', `the statement has ${count} parameters, and \\bind gives ${values.length}`, {
      location: locate(statement),
    });
  }

  /** Prepared statements end with their session. */
  disconnected(): void {
    this.prepared.clear();
  }

  private named(call: Call): Statement {
    const statement = this.prepared.get(nameIn(call));
    if (!statement) throw new PgkitError('input', `no \\parse has prepared a statement "${nameIn(call)}"`);
    return statement;
  }

  private async query(statement: Statement, { name, words, location }: Call, playing: Playing): Promise<void> {
    const { databases, context, variables } = this;
    await databases.beginWork(location);
    variables.sent(statement);
    const sent = await databases.current.withOwnNames(statement);
    const result = await databases.sender.query(sent).catch((error: unknown) => {
      if (error instanceof PgkitError) blameUnsetVariable(statement, error);
      throw error;
    });
    if (!result) return;
    const { names, rows } = result;
    context.lastCount = { statement, tag: `SELECT ${rows.length}` };
    variables.settle();
    if (name === 'gset') return this.store(words[0] ?? '', names, rows, location);
    for (const sql of rows.flat()) if (sql !== null) await playing.execute(sql, location);
  }

  private store(prefix: string, names: string[], rows: (string | null)[][], location: SourceLocation): void {
    if (rows.length !== 1) {
      const message = `\\gset needs one row, and its query gave ${rows.length}`;
      return this.context.fail(new PgkitError('input', message, { location }));
    }
    for (const [index, value] of (rows[0] ?? []).entries())
      this.variables.set(prefix + (names[index] ?? ''), value ?? undefined);
  }
}

function nameIn({ name, words: [first] }: Call): string {
  if (first === undefined) throw missingArgument(name);
  return first;
}

/** `\g (format=csv) file`: options in parentheses may come first. */
function refuseOutput({ name, words }: Call): void {
  const optionCount = words[0]?.startsWith('(') ? words.findIndex((word) => word.endsWith(')')) + 1 : 0;
  const target = words[optionCount] ?? '';
  if (!isNoFile(target)) throw writeRefusal(name, target);
}

function watchCount(words: string[]): number {
  const count = Number(words.map((word) => /^(?:c|count)=(\d+)$/.exec(word)?.[1]).find(Boolean));
  if (count > 0 && !words.some((word) => /^(?:m|min_rows)=/.test(word))) return count;
  throw new PgkitError('refused', '\\watch may repeat its query for ever, and an import has to end', {
    hint: 'give it a count and no min_rows, as in \\watch c=3',
  });
}
