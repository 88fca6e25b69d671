import { isDeepStrictEqual } from 'node:util';
import { namesOwnTable } from '../../compat/own-names.js';
import type { Connection } from '../../engine/connection.js';
import { PgkitError } from '../../errors.js';
import {
  isPast,
  namesPastSetting,
  READ_SETTINGS,
  refusal,
  unanswerable,
  type PastSettings,
} from '../../history/past-settings.js';
import { describe } from '../../sql/description/describe.js';
import { readsStdin } from '../../sql/description/reads-stdin.js';
import type { SqlText } from '../../sql/statement.js';
import { SqlState } from '../../sqlstate.js';
import {
  decodeFields,
  decodeLeading,
  encodeClose,
  encodeDescribe,
  encodeParse,
  encodeStep,
  EXTENDED_ONLY,
  SYNC,
} from '../../wire/extended-query.js';
import { Backend, encode, Frontend, TERMINATOR } from '../../wire/messages.js';
import type { Line } from '../relay/line.js';
import { characterCount } from '../relay/rewriter.js';
import { hasStandardStrings, offsetIn, splitQuery } from '../relay/statements.js';
import type { ClientIdentity } from '../server-types.js';
import { decodeTypes, readParameters } from './bound-parameters.js';
import { findPrepared } from './prepared.js';
import { SideChannel, unlessAnswered } from './side-channel.js';
import { needsSubstitute, type Substitutes } from './substitutes.js';
import { isControl, Translator, type TranslatorHost } from './translator.js';

/**
 * A statement that the client has prepared.
 * The session has it under the same name, as the translation for its last run.
 */
interface Statement {
  sql: SqlText;
  /** Undefined while the session has none, after a translation failed to parse. */
  held: Buffer | undefined;
  /** What the client was told of it, read before it is first replaced. */
  described?: Description;
  hasOtherColumns?: boolean;
}

interface Description {
  /** Of the parameters. */
  types: Buffer;
  /** The name and type of each. */
  columns: string[];
}

/** Follows a client's messages one at a time, translating each statement for the moment at which it runs. */
export class Conversation {
  /** Until the client has spoken of the past, the session is not asked about it. */
  mayBeInPast = false;
  private readonly statements = new Map<string, Statement>();
  /** Portals whose columns are not those that the client knows for their statement, and that it has not asked about. */
  private readonly misleading = new Set<string>();
  private settings: Promise<PastSettings | undefined> | undefined;
  private onCancel: ((reason: Error) => void) | undefined;
  private channel!: SideChannel;

  constructor(
    private readonly substitutes: Substitutes,
    private readonly client: ClientIdentity,
    private readonly connect: () => Promise<Connection>,
  ) {}

  /** Anything that runs or ends a transaction may change the settings. */
  forgetSettings(): void {
    this.settings = undefined;
  }

  cancel(): void {
    this.onCancel?.(refusal(SqlState.queryCanceled, 'canceling statement due to user request'));
  }

  async handle(type: number, frame: Buffer, line: Line): Promise<void> {
    const leading = decodeLeading(frame, type === Frontend.Parse || type === Frontend.Bind ? 2 : 1);
    if (!leading || (await line.settle()) === 'skipping') return line.send(frame);
    const channel = (this.channel = await SideChannel.open(line));
    const [first = Buffer.alloc(0), second = first] = leading.strings;
    const name = first.toString('latin1');
    try {
      if (type === Frontend.Query) await this.query(frame, channel.coder.toUtf8(first));
      else if (type === Frontend.Parse) await this.parse(frame, name, channel.coder.toUtf8(second), leading.rest);
      else if (type === Frontend.Bind) await this.bind(frame, name, second.toString('latin1'), leading.rest);
      else await this.other(type, frame, name);
    } catch (error) {
      if (error instanceof PgkitError && error.code === 'sql') await channel.raise(error).catch(unlessAnswered);
      else unlessAnswered(error);
      // A simple query ends with ReadyForQuery by itself.
      if (type === Frontend.Query) await line.send(SYNC);
    }
  }

  /** Each statement may change how the next is read, so they go one by one, within the same implicit transaction. */
  private async query(frame: Buffer, text: Buffer): Promise<void> {
    const { line, coder } = this.channel;
    // Some clients leave a batch open themselves.
    const wasOpen = (await line.settle()) === 'unsynced';
    const statements = splitQuery(text, this.standardStrings, false)?.statements ?? [];
    const lastOfInterest = statements.findLastIndex(
      (sql, index) =>
        this.isOfInterest(sql) ||
        (this.mayBeInPast && index < statements.length - 1 && describe(sql).traits.execution.mayChangeSettings),
    );
    const queryOf = (sql: Buffer): Buffer => encode(Frontend.Query, coder.fromUtf8(sql), TERMINATOR);
    let [counted, characters] = [0, 0];
    for (const [index, sql] of statements.entries()) {
      const offset = offsetIn(text, sql);
      characters += characterCount(text.subarray(counted, offset));
      counted = offset;
      this.noteRun(sql);
      const isLast = index === statements.length - 1;
      const isRestPlain = index > lastOfInterest && !isControl(sql) && !(await this.past());
      const translated = isRestPlain ? undefined : await this.translate(sql, true);
      this.forgetSettings();
      // PostgreSQL 18 leaves a pipeline's transaction open after a simple query of one statement.
      const isQuery = isLast
        ? !translated && ((wasOpen && index === 0) || (await line.settle()) === 'synced')
        : isRestPlain;
      // Blanks keep the positions of errors right.
      if (isQuery)
        return line.send(
          index === 0 ? frame : queryOf(Buffer.concat([Buffer.alloc(characters, ' '), text.subarray(offset)])),
        );
      if (readsStdin(sql) && translated && statements.length === 1) return line.send(queryOf(translated));
      if (readsStdin(sql))
        throw refusal(SqlState.featureNotSupported, 'send this COPY FROM STDIN as a query of its own');
      const step = encodeStep(coder.fromUtf8(translated ?? sql.bytes));
      await this.channel.request(step, (type) => !EXTENDED_ONLY.has(type), translated ? undefined : characters);
    }
    await line.send(statements.length > 0 ? SYNC : frame);
  }

  private async parse(frame: Buffer, name: string, text: Buffer, types: Buffer): Promise<void> {
    const { channel } = this;
    const [sql, another] = splitQuery(text, this.standardStrings, false)?.statements ?? [];
    const translated =
      sql && !another
        ? await this.translate(sql, false, () => Promise.resolve({ types: decodeTypes(types) }))
        : undefined;
    const sent = translated ? encodeParse(name, channel.coder.fromUtf8(translated), types) : frame;
    await channel.request([sent], () => true, translated ? undefined : 0);
    const own = { bytes: Buffer.from(sql?.bytes ?? ''), standardStrings: this.standardStrings };
    // After a migration, a translation may be one that can no longer be described.
    const described = translated && name !== '' ? await this.readColumns(name) : undefined;
    this.statements.set(name, { sql: own, held: translated ?? own.bytes, described });
  }

  private async bind(frame: Buffer, portal: string, name: string, bound: Buffer): Promise<void> {
    const statement = this.statements.get(name) ?? (await this.recover(name));
    if (statement) {
      const wanted =
        (await this.translate(statement.sql, true, () => readParameters(this.channel, name, bound))) ??
        statement.sql.bytes;
      if (!statement.held?.equals(wanted)) await this.prepareAnew(name, statement, wanted);
      this.noteRun(statement.sql);
    }
    if (statement?.hasOtherColumns) this.misleading.add(portal);
    else this.misleading.delete(portal);
    await this.channel.line.send(frame);
  }

  private async other(type: number, frame: Buffer, target: string): Promise<void> {
    if (type === Frontend.Close && target.startsWith('S')) this.statements.delete(target.slice(1));
    if (type === Frontend.Describe && target.startsWith('P')) this.misleading.delete(target.slice(1));
    if (type === Frontend.FunctionCall && (await this.past())) throw unanswerable('large objects have no history');
    if (type === Frontend.Execute && this.misleading.has(target)) {
      // PostgreSQL's own words for this, on which drivers prepare the statement again.
      throw new PgkitError('sql', 'cached plan must not change result type', {
        server: { code: SqlState.featureNotSupported, routine: 'RevalidateCachedQuery' },
      });
    }
    if (type === Frontend.Execute) this.forgetSettings();
    await this.channel.line.send(frame);
  }

  /** For a statement from before anything was intercepted. */
  private async recover(name: string): Promise<Statement | undefined> {
    if (!(await this.past())) return undefined;
    if (name === '') throw unanswerable('its statement was parsed before the time was set');
    const { coder } = this.channel;
    const prepared = await findPrepared(
      this.channel,
      coder.toUtf8(Buffer.from(name, 'latin1')).toString(),
      this.standardStrings,
    );
    if (prepared) this.statements.set(name, { sql: prepared.sql, held: prepared.sql.bytes });
    return this.statements.get(name);
  }

  private async prepareAnew(name: string, statement: Statement, text: Buffer): Promise<void> {
    const { types, columns } = (statement.described ??= await this.readColumns(name));
    statement.held = undefined;
    const parse = encodeParse(name, this.channel.coder.fromUtf8(text), types);
    const now = await this.readColumns(name, encodeClose('S', name), parse);
    // In the past, a column may have had another name.
    const differs = this.mayBeInPast ? now.columns.length !== columns.length : !isDeepStrictEqual(now.columns, columns);
    Object.assign(statement, { held: text, hasOtherColumns: differs });
  }

  private async readColumns(name: string, ...before: Buffer[]): Promise<Description> {
    const replies = await this.channel.request([...before, encodeDescribe('S', name)]);
    return {
      types: Buffer.from(replies.get(Backend.ParameterDescription)?.subarray(5) ?? []),
      columns: decodeFields(replies.get(Backend.RowDescription)).map(
        ({ name, typeOid }) => `${typeOid} ${name.toString()}`,
      ),
    };
  }

  private noteRun(sql: SqlText): void {
    if (!['deallocate', 'discard'].includes(describe(sql).verb)) return;
    // The session can tell the others again, if it still has them.
    for (const [name, { sql: own, held }] of this.statements)
      if (name !== '' && held?.equals(own.bytes)) this.statements.delete(name);
  }

  private isOfInterest(sql: SqlText): boolean {
    return (
      needsSubstitute(this.substitutes, sql) ||
      namesOwnTable(sql) ||
      describe(sql).verb === 'execute' ||
      namesPastSetting(sql)
    );
  }

  private get standardStrings(): boolean {
    return hasStandardStrings(this.channel.line.parameters);
  }

  private readonly past = async (): Promise<PastSettings | undefined> => {
    if (!this.mayBeInPast) return undefined;
    const settings = await (this.settings ??= this.channel.askInPassing<PastSettings>(READ_SETTINGS));
    return settings && isPast(settings) ? settings : undefined;
  };

  private translate(
    sql: SqlText,
    isRun: boolean,
    parameters?: TranslatorHost['parameters'],
  ): Promise<Buffer | undefined> {
    const { channel, substitutes, past, client, connect } = this;
    const cancelled = new Promise<never>((_resolve, reject) => (this.onCancel = reject));
    cancelled.catch(() => undefined);
    const isSuperuser = channel.line.parameters.get('is_superuser') === 'on';
    const caller = { user: client.user ?? '', database: client.database ?? '', isSuperuser };
    return new Translator({ ...substitutes, channel, caller, past, cancelled, connect, parameters })
      .translate(sql, isRun)
      .catch((error: unknown) => {
        throw error instanceof RangeError
          ? refusal(SqlState.statementTooComplex, 'this statement is nested too deeply for pgkit to follow')
          : error;
      });
  }
}
