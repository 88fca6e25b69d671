import { matcher, matchesNothing } from '../../dump/patterns.js';
import { describe } from '../../sql/description/describe.js';
import type { Description } from '../../sql/description/description.js';
import type { Statement } from '../../sql/statement.js';
import type { ImportContext } from '../import-context.js';
import type { ImportOptions } from '../import-types.js';
import { ChosenTables, keyOf, restoresData, type Name } from './chosen-tables.js';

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
  /** Undefined without --table. */
  private readonly chosen: ChosenTables | undefined;
  private readonly partitionsWithoutRows = new Set<string>();
  /** Of names that have none, as in dumps from before PostgreSQL 10.3. */
  private schema = 'public';

  constructor(private readonly context: ImportContext) {
    this.tables = matcher(context.options.table ?? [], '--table');
    this.withoutRows = matcher(context.options.excludeTableData ?? [], '--exclude-table-data');
    if (context.options.table?.length) this.chosen = new ChosenTables(this.tables, this.qualify);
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
    const { schemaOnly, owner } = this.context.options;
    const description = describe(statement);
    switch (description.kind) {
      case 'set': {
        const { name, value } = description.change;
        if (name === 'search_path') this.schema = !value || value === 'default' ? 'public' : value;
        return owner !== false || name !== 'session_authorization' || description.verb === 'reset';
      }
      case 'transaction':
      case 'set-constraints':
        return true;
      case 'copy':
      case 'insert':
      case 'refresh': {
        const table = this.qualify(description.table);
        const isChosen = !this.chosen || this.tables.test(table);
        return !this.lacksRows(table) && isChosen && !schemaOnly;
      }
      default:
        return description.traits.names.leadingCall?.name === 'set_config' || this.keepsOther(statement, description);
    }
  }

  private keepsOther(statement: Statement, description: Description): boolean {
    const { schemaOnly, dataOnly, owner, privileges } = this.context.options;
    const { access, relations, switchesAllTriggers } = description.traits;
    if (this.chosen?.keeps(description, (message) => this.warn(statement, message)) === false) return false;
    if ((owner === false && access.changesOwner) || (privileges === false && access.changesPrivileges)) return false;
    if (restoresData(description)) return !schemaOnly;
    // pg_dump --disable-triggers puts these around the rows.
    if (switchesAllTriggers) return true;

    const { subject, partitioning, checkedReference } = relations;
    // The pattern has matched, even if no rows follow.
    if (subject && relations.createsRelation) this.withoutRows.test(this.qualify(subject));
    if (partitioning && this.lacksRows(this.qualify(partitioning.parent)))
      this.partitionsWithoutRows.add(keyOf(this.qualify(partitioning.partition)));
    if (checkedReference && !schemaOnly && this.lacksRows(this.qualify(checkedReference))) {
      statement.bytes = Buffer.concat([statement.bytes, Buffer.from('\nNOT VALID')]);
      if (!dataOnly)
        this.warn(statement, 'this foreign key is made NOT VALID: the rows that it refers to are left out');
    }
    return !dataOnly;
  }

  private lacksRows(table: Name): boolean {
    return this.withoutRows.test(table) || this.partitionsWithoutRows.has(keyOf(table));
  }

  private readonly qualify = (parts: string[]): Name => ({
    schema: parts.at(-2) ?? this.schema,
    name: parts.at(-1) ?? '',
  });

  private warn({ file, line }: Statement, message: string): void {
    this.context.warn({ message, location: { file, line } });
  }
}
