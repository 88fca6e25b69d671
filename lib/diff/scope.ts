import type { Database } from '../dump/catalog/read-database.js';
import type { DatabaseObject, Entry } from '../dump/model.js';
import { matcher, matchesNothing } from '../dump/patterns.js';
import { MIGRATIONS } from '../engine/own-schemas.js';
import type { DiffOptions } from './diff-types.js';

const FLAGS = {
  table: '--table',
  excludeTable: '--exclude-table',
  excludeTableData: '--exclude-table-data',
  schema: '--schema',
} as const;

type Option = keyof typeof FLAGS;

/** Which objects are compared. Unlike in a dump, a pattern need match on one side only, and brings nothing along. */
export class Scope {
  private readonly matchers: Record<Option, ReturnType<typeof matcher>>;

  constructor(
    private readonly options: DiffOptions,
    /** A folder of migrations does not say how its tool keeps records, or whether that tool is used. */
    private readonly ignoresHistory: boolean,
  ) {
    const entries = Object.entries(FLAGS).map(([name, flag]) => [name, matcher(options[name as Option] ?? [], flag)]);
    this.matchers = Object.fromEntries(entries) as Scope['matchers'];
  }

  of({ objects, unsupported }: Database): { objects: DatabaseObject[]; others: Entry[] } {
    const lineOf = (object: DatabaseObject | undefined): DatabaseObject[] =>
      object ? [object, ...lineOf(objects.get(object.parent ?? ''))] : [];
    const all = [...objects.values()];
    const isHistory = (object: DatabaseObject): boolean =>
      this.ignoresHistory && object.kind === 'relation' && object.counting === 'never';
    const ofUsers = all.filter((object) => !lineOf(object).some(isHistory));
    // The schema that a tool has made for its records alone.
    const inUse = new Set(ofUsers.flatMap(({ kind, schema }) => (kind === 'schema' ? [] : schema)));
    const ofTools = new Set(all.filter(isHistory).map(({ schema }) => schema));
    const isToolsOwn = ({ schema }: Entry): boolean => schema !== 'public' && ofTools.has(schema) && !inUse.has(schema);
    return {
      objects: ofUsers.filter((object) => !isToolsOwn(object) && this.includes(object, lineOf(object))),
      others: unsupported.filter((entry) => this.includes(entry, [])),
    };
  }

  /** Call once both sides have been seen. */
  checkPatterns(): void {
    for (const [name, flag] of Object.entries(FLAGS))
      for (const pattern of this.matchers[name as Option].unmatched) throw matchesNothing(pattern, flag);
  }

  /** `line` is the object, and all that it is a part of. */
  private includes(entry: Entry, line: DatabaseObject[]): boolean {
    const { matchers, options } = this;
    const tables = line.filter(({ kind }) => kind === 'relation' || kind === 'sequence' || kind === 'data');
    // Each is tested, so that its pattern counts as matched.
    const [isChosen, isExcluded, lacksData] = (['table', 'excludeTable', 'excludeTableData'] as const).map(
      (option) => tables.filter(matchers[option].test).length > 0,
    );
    const isInSchema = entry.schema !== null && matchers.schema.test({ schema: null, name: entry.schema });
    return (
      entry.schema !== MIGRATIONS.formerName &&
      (isChosen === true || !options.table?.length) &&
      (isInSchema || !options.schema?.length) &&
      !isExcluded &&
      !(lacksData && line[0]?.kind === 'data')
    );
  }
}
