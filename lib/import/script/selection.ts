import { matcher, matchesNothing } from '../../dump/patterns.js';
import { readCopyStatement } from '../../sql/copy-statement.js';
import { firstWord, mentions } from '../../sql/glance.js';
import type { Statement } from '../../sql/statement.js';
import { TokenCursor } from '../../sql/token-cursor.js';
import { stringValue, tokenize } from '../../sql/tokens.js';
import type { ImportContext } from '../import-context.js';
import type { ImportOptions } from '../import-types.js';

const DATA_CALL = /^select\s+(?:pg_catalog\.)?(?:setval|lo_\w+|lowrite)\b|^\w+ [^']*?\bLARGE OBJECT \d/i;
const SESSION_CONTROL =
  /^(?:set|reset|begin|start|commit|end|rollback|savepoint|release|select\s+(?:pg_catalog\.)?set_config)\b/i;
const BEFORE_A_TABLE = /^(?:table|view|exists|on|only|references|from|join|setof|partition|of|by)$/;

type Name = { schema: string; name: string };
const keyOf = ({ schema, name }: Name): string => `${schema}\0${name}`;

export function isSelective({
  schemaOnly,
  dataOnly,
  table,
  excludeTableData,
  owner,
  privileges,
}: ImportOptions): boolean {
  return (
    Boolean(schemaOnly) ||
    Boolean(dataOnly) ||
    Boolean(table?.length) ||
    Boolean(excludeTableData?.length) ||
    owner === false ||
    privileges === false
  );
}

/** Picks a dump's statements in one pass, which works because a dump defines each object before it names it. */
export class Selection {
  private readonly tables: ReturnType<typeof matcher>;
  private readonly withoutRows: ReturnType<typeof matcher>;
  private readonly leftOut = new Set<string>();
  private readonly chosenSequences = new Set<string>();
  private readonly partitionsWithoutRows = new Set<string>();
  /** Of names that have none, as in dumps from before PostgreSQL 10.3. */
  private schema = 'public';

  constructor(private readonly context: ImportContext) {
    this.tables = matcher(context.options.table ?? [], '--table');
    this.withoutRows = matcher(context.options.excludeTableData ?? [], '--exclude-table-data');
  }

  /** A pattern that matched nothing is most likely a typo. */
  finish(): void {
    for (const [flag, { unmatched }] of [
      ['--table', this.tables],
      ['--exclude-table-data', this.withoutRows],
    ] as const)
      for (const pattern of unmatched) throw matchesNothing(pattern, flag);
  }

  keeps(statement: Statement): boolean {
    const { schemaOnly, dataOnly, owner, privileges, table = [] } = this.context.options;
    const head = statement.bytes.toString('latin1', 0, 200);
    const cursor = new TokenCursor(statement);
    const verb = firstWord(statement);
    if (cursor.accept('set', 'search_path') && cursor.take()) this.schema = cursor.name() ?? this.schema;
    if (SESSION_CONTROL.test(head)) return owner !== false || !/^set\s+session\s+authorization/i.test(head);

    const loaded =
      verb === 'copy'
        ? readCopyStatement(statement)?.table
        : cursor.accept('insert', 'into') || cursor.accept('refresh', 'materialized', 'view')
          ? cursor.qualifiedName()
          : undefined;
    if (loaded) {
      const name = this.qualify(loaded);
      const isChosen = table.length === 0 || this.tables.test(name);
      return !this.lacksRows(name) && isChosen && !schemaOnly;
    }
    if (table.length > 0 && !this.belongsToChosen(statement, head)) return false;
    if (owner === false && verb === 'alter' && cursor.seek('owner', 'to')) return false;
    if (privileges === false && /^(?:grant|revoke|alter\s+default\s+privileges)\b/i.test(head)) return false;
    if (DATA_CALL.test(head)) return !schemaOnly;
    if (/^alter table .* (?:en|dis)able trigger all/i.test(head)) return true;
    this.followPartition(statement);
    const created = this.createdBy(statement);
    if (created?.isRelation) this.withoutRows.test(created);
    if (verb === 'alter' && !schemaOnly && this.refersToMissingRows(statement)) {
      statement.bytes = Buffer.concat([statement.bytes, Buffer.from('\nNOT VALID')]);
      if (!dataOnly)
        this.warn(statement, 'this foreign key is made NOT VALID: the rows that it refers to are left out');
    }
    return !dataOnly;
  }

  private belongsToChosen(statement: Statement, head: string): boolean {
    const created = this.createdBy(statement);
    if (created?.isRelation && !this.tables.test(created)) return this.leaveOut(created);
    // These come before any CREATE: the drops of pg_dump --clean, and the switches of --disable-triggers.
    if (/^(?:drop|alter table .* (?:drop|(?:en|dis)able trigger)) /i.test(head)) {
      const [subject] = /^(?:\w+ (?:\w+ )?(?:table|view)|drop (?:trigger|policy|rule)) /i.test(head)
        ? this.namesIn(statement)
        : [];
      return subject !== undefined && this.tables.test(subject);
    }
    if (DATA_CALL.test(head))
      return this.sequencesIn(statement).some(
        (name) => this.chosenSequences.has(keyOf(name)) || this.tables.test(name),
      );
    const named = this.namesIn(statement);
    if (created?.isRelation || !named.some((name) => this.leftOut.has(keyOf(name)))) {
      if (created?.isRelation || /^alter table/i.test(head))
        for (const name of [...this.identitySequence(statement), ...this.sequencesIn(statement)])
          this.chosenSequences.add(keyOf(name));
      return true;
    }
    const [subject] = named;
    if (subject && /^alter table/i.test(head) && !this.leftOut.has(keyOf(subject))) {
      const isPartition = mentions(statement, /\battach partition\b/i);
      const missing = named.find((name) => this.leftOut.has(keyOf(name)))?.name ?? '';
      this.warn(
        statement,
        isPartition
          ? `the partition ${missing} and its rows are left out: name it with --table too`
          : `a key of ${subject.name} is left out: it needs ${missing}`,
      );
    }
    if (created) this.leaveOut(created);
    // An index lives in its table's schema, and is named without one.
    const cursor = new TokenCursor(statement);
    const hasIndex =
      cursor.accept('create', 'index') ||
      cursor.accept('create', 'unique', 'index') ||
      cursor.seek('add', 'constraint');
    if (subject && hasIndex) this.leaveOut({ schema: subject.schema, name: cursor.name() ?? '' });
    for (const sequence of this.identitySequence(statement)) this.leaveOut(sequence);
    return false;
  }

  private lacksRows(table: Name): boolean {
    return this.withoutRows.test(table) || this.partitionsWithoutRows.has(keyOf(table));
  }

  private followPartition(statement: Statement): void {
    const isAttached = mentions(statement, /^alter table .* attach partition /i);
    if (!isAttached && !mentions(statement, /^create .* partition of /i)) return;
    const [first, second] = this.namesIn(statement);
    const [parent, partition] = isAttached ? [first, second] : [second, first];
    if (parent && partition && this.lacksRows(parent)) this.partitionsWithoutRows.add(keyOf(partition));
  }

  private refersToMissingRows(statement: Statement): boolean {
    const cursor = new TokenCursor(statement);
    return (
      cursor.seek('foreign', 'key') &&
      cursor.seek('references') &&
      this.lacksRows(this.qualify(cursor.qualifiedName())) &&
      !cursor.seek('not', 'valid')
    );
  }

  private createdBy(statement: Statement): (Name & { isRelation: boolean }) | undefined {
    const cursor = new TokenCursor(statement);
    if (!cursor.accept('create')) return undefined;
    while (cursor.acceptAny('or', 'replace', 'unlogged', 'foreign', 'materialized'));
    const kind = cursor.acceptAny(
      'table',
      'view',
      'function',
      'procedure',
      'aggregate',
      'type',
      'domain',
      'statistics',
    );
    cursor.accept('if', 'not', 'exists');
    return kind === undefined
      ? undefined
      : { ...this.qualify(cursor.qualifiedName()), isRelation: kind === 'table' || kind === 'view' };
  }

  private namesIn(statement: Statement): Name[] {
    const texts = Array.from(tokenize(statement), ({ text }) => text);
    return texts.flatMap((text, index) => {
      if (texts[index + 1] === '.')
        return texts[index - 1] === '.' ? [] : { schema: text, name: texts[index + 2] ?? '' };
      const follows = BEFORE_A_TABLE.test(texts[index - 1] ?? '') || (texts[index - 1] === 'to' && texts[1] === 'rule');
      return follows && !BEFORE_A_TABLE.test(text) && text !== 'if' ? this.qualify([text]) : [];
    });
  }

  private identitySequence(statement: Statement): Name[] {
    const cursor = new TokenCursor(statement);
    return cursor.seek('sequence', 'name') ? [this.qualify(cursor.qualifiedName())] : [];
  }

  /** nextval and setval take the name as a string. */
  private sequencesIn(statement: Statement): Name[] {
    const strings = Array.from(tokenize(statement)).filter(({ kind }) => kind === 'string');
    return strings.map((token) =>
      this.qualify(
        new TokenCursor({ ...statement, bytes: Buffer.from(stringValue(statement, token)) }).qualifiedName(),
      ),
    );
  }

  private qualify(parts: string[]): Name {
    return { schema: parts.at(-2) ?? this.schema, name: parts.at(-1) ?? '' };
  }

  private leaveOut(name: Name): false {
    this.leftOut.add(keyOf(name));
    return false;
  }

  private warn({ file, line }: Statement, message: string): void {
    this.context.warn({ message, location: { file, line } });
  }
}
