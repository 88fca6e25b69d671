import type { Description } from '../../sql/description/description.js';

export interface Name {
  schema: string;
  name: string;
}

export const keyOf = ({ schema, name }: Name): string => `${schema}\0${name}`;

/** Later statements name these, and are left out with them. */
const NAMED_KINDS = ['function', 'procedure', 'aggregate', 'type', 'domain', 'statistics'];

/** It sets a sequence or concerns a large object, which a dump counts as data. */
export function restoresData(description: Description): boolean {
  if ('object' in description) return description.object === 'large object';
  const name = description.traits.names.leadingCall?.name ?? '';
  return name === 'setval' || name === 'lowrite' || name.startsWith('lo_');
}

/** For --table: leaves out the other tables, and whatever names something that was left out. */
export class ChosenTables {
  private readonly leftOut = new Set<string>();
  private readonly sequences = new Set<string>();

  constructor(
    private readonly tables: { test(name: Name): boolean },
    private readonly qualify: (parts: string[]) => Name,
  ) {}

  /** For any statement but those that load a table's rows. */
  keeps(description: Description, warn: (message: string) => void): boolean {
    const { relations } = description.traits;
    const subject = relations.subject && this.qualify(relations.subject);
    // These come before any CREATE: the drops of pg_dump --clean, and the switches of --disable-triggers.
    if (description.kind === 'drop' || relations.dropsPart || relations.switchesTriggers)
      return subject !== undefined && this.tables.test(subject);
    if (restoresData(description))
      return relations.sequences
        .map(this.qualify)
        .some((name) => this.sequences.has(keyOf(name)) || this.tables.test(name));
    if (subject && relations.createsRelation) {
      const isChosen = this.tables.test(subject);
      if (isChosen) this.chooseSequences(description);
      else this.leftOut.add(keyOf(subject));
      return isChosen;
    }

    const named = relations.mentioned.map(this.qualify);
    const missing = named.find((name) => this.leftOut.has(keyOf(name)));
    if (!missing) {
      if (relations.altersTable) this.chooseSequences(description);
      return true;
    }
    if (subject && relations.altersTable && !this.leftOut.has(keyOf(subject)))
      warn(
        relations.partitioning
          ? `the partition ${missing.name} and its rows are left out: name it with --table too`
          : `a key of ${subject.name} is left out: it needs ${missing.name}`,
      );
    this.leaveOutProducts(description, (named[0] ?? missing).schema);
    return false;
  }

  private chooseSequences({ traits: { relations } }: Description): void {
    for (const name of [relations.identitySequence, ...relations.sequences])
      if (name) this.sequences.add(keyOf(this.qualify(name)));
  }

  /** What the statement would have made. An index lives in its table's schema, and is named without one. */
  private leaveOutProducts(description: Description, tableSchema: string): void {
    const { newIndex, identitySequence } = description.traits.relations;
    if (description.kind === 'create' && NAMED_KINDS.includes(description.object))
      this.leftOut.add(keyOf(this.qualify(description.name)));
    if (newIndex !== undefined) this.leftOut.add(keyOf({ schema: tableSchema, name: newIndex }));
    if (identitySequence) this.leftOut.add(keyOf(this.qualify(identitySequence)));
  }
}
