import { oidOf, type ObjectOf } from '../model.js';
import type { Reference } from '../references.js';
import { inGroups } from './cycles.js';
import { Referrers } from './referrers.js';
import type { Leaf, RowFinder } from './row-finder.js';
import { RowsByTable, RowSet } from './row-set.js';

/** A key, with the OIDs of the tables that hold the rows at each end. */
interface Link extends Reference {
  from: number[];
  to: number[];
}

/**
 * Works out a subset from its chosen rows. First those bring along all that they refer to. The other rows of their
 * tables are left out, and so is every row that refers to one that is left out.
 */
class KeyFollower {
  private readonly leaves: Map<number, Leaf>;
  /** For each table that depends on a chosen one, and for those: its keys that lead to another such table. */
  private readonly linksOf = new Map<number, Link[]>();
  /** The chosen rows, and those that they refer to. */
  private readonly needed = new RowsByTable();
  private readonly kept = new RowsByTable();
  private readonly referringRows = new Map<Link, RowsByTable>();

  constructor(
    private readonly finder: RowFinder,
    leaves: Leaf[],
    references: Reference[],
    private readonly chosen: RowsByTable,
  ) {
    this.leaves = new Map(leaves.map((leaf) => [oidOf(leaf.key), leaf]));
    const holders = new Map<string, number[]>();
    for (const { key, partOf } of leaves)
      for (const table of partOf) if (!holders.get(table)?.push(oidOf(key))) holders.set(table, [oidOf(key)]);
    const at = ({ key }: ObjectOf<'relation'>): number[] => holders.get(key) ?? [];
    const links = references.map((each) => ({ ...each, from: at(each.referring), to: at(each.referred) }));

    const unfollowed = new Set(links);
    for (const table of chosen.keys()) this.linksOf.set(table, []);
    for (const table of this.linksOf.keys()) {
      for (const link of unfollowed) {
        if (!link.to.includes(table)) continue;
        unfollowed.delete(link);
        for (const from of link.from) if (!this.linksOf.get(from)?.push(link)) this.linksOf.set(from, [link]);
      }
    }
  }

  async follow(): Promise<RowsByTable> {
    const { chosen, linksOf, kept, needed } = this;
    await this.bringAlong();
    for (const table of chosen.keys()) kept.set(table, needed.of(table));
    const isOpen = (table: number): boolean => linksOf.has(table) && !chosen.has(table);
    const referredTables = (table: number): number[] => this.links(table).flatMap(({ to }) => to.filter(isOpen));
    for (const group of inGroups([...linksOf.keys()].filter(isOpen), referredTables)) {
      const isInner = ({ to }: Link): boolean => to.some((table) => group.includes(table));
      for (const table of group)
        kept.set(
          table,
          await this.candidates(
            table,
            this.links(table).filter((link) => !isInner(link)),
          ),
        );
      await this.prune(group, isInner);
    }
    return kept;
  }

  private links(table: number): Link[] {
    return this.linksOf.get(table) ?? [];
  }

  private leaf(table: number): Leaf {
    return this.leaves.get(table) as Leaf;
  }

  private async bringAlong(): Promise<void> {
    const { needed, linksOf } = this;
    for (const [table, rows] of this.chosen) needed.set(table, rows);
    // The first round reads `needed` as it grows, which only has some rows looked at twice.
    for (let fresh = new RowsByTable(needed); fresh.size > 0;) {
      const next = new RowsByTable();
      for (const [table, rows] of fresh) {
        for (const link of this.links(table)) {
          await this.finder.referredBy(link, this.leaf(table), rows, (_row, other, referred) => {
            if (linksOf.has(other) && needed.of(other).add(referred)) next.of(other).add(referred);
          });
        }
      }
      fresh = next;
    }
  }

  /** The rows of a table that these keys allow, all of which lead to tables that are settled. */
  private async candidates(table: number, links: Link[]): Promise<RowSet> {
    const { finder } = this;
    const leaf = this.leaf(table);
    const isRequired = ({ pairs, condition, referring }: Link): boolean =>
      !condition &&
      pairs.every((pair) => referring.columns.some(({ name, notNull }) => name === pair.referring && notNull));
    const reach = ({ to }: Link): number => to.reduce((sum, other) => sum + (this.kept.get(other)?.size ?? 2 ** 40), 0);
    // The key that is likely to give the fewest rows finds them, and the others only check those.
    const [first, ...others] = links.toSorted(
      (left, right) => Number(isRequired(right)) - Number(isRequired(left)) || reach(left) - reach(right),
    );
    const rows = first ? (await this.referringToKept(first)).of(table) : new RowSet();
    if (!first) await finder.find(`SELECT tableoid, ctid FROM ONLY ${leaf.source}`, (_table, row) => rows.add(row));
    else if (!isRequired(first)) await finder.referringToNothing(first, leaf, (_table, row) => rows.add(row));
    for (const link of first?.isLoose ? [first, ...others] : others) {
      await finder.referredBy(link, leaf, rows, (row, other, referred) => {
        if (this.isLeftOut(other, referred)) rows.delete(row);
      });
    }
    // Among them may be rows whose key leads nowhere.
    for (const row of this.needed.of(table)) rows.add(row);
    return rows;
  }

  /** Asked once for all the partitions of the referring table. */
  private async referringToKept(link: Link): Promise<RowsByTable> {
    const known = this.referringRows.get(link);
    if (known) return known;
    const found = new RowsByTable();
    for (const table of link.to)
      await this.finder.referringTo(link, this.leaf(table), this.kept.get(table), (from, row) =>
        found.of(from).add(row),
      );
    this.referringRows.set(link, found);
    return found;
  }

  private isLeftOut(table: number, row: number): boolean {
    return table === 0 || this.kept.get(table)?.has(row) === false;
  }

  /** Takes out of a cycle of tables each row that leads, through its keys, to one that is left out. */
  private async prune(group: number[], isInner: (link: Link) => boolean): Promise<void> {
    const referrers = new Referrers();
    const doomed = new RowsByTable();
    for (const table of group) {
      for (const link of this.links(table).filter(isInner)) {
        await this.finder.referredBy(link, this.leaf(table), this.kept.of(table), (row, other, referred) => {
          if (this.isLeftOut(other, referred)) doomed.of(table).add(row);
          else if (group.includes(other)) referrers.add(other, referred, table, row);
        });
      }
    }
    for (const [start, rows] of doomed) {
      for (const first of rows) {
        const pending: [number, number][] = [[start, first]];
        for (let next = pending.pop(); next; next = pending.pop()) {
          const [table, row] = next;
          if (this.needed.of(table).has(row) || !this.kept.of(table).delete(row)) continue;
          for (const referrer of referrers.of(table, row)) pending.push(referrer);
        }
      }
    }
  }
}

/** The rows to keep of each table that depends on a chosen one. The other tables come whole. */
export function followKeys(
  finder: RowFinder,
  leaves: Leaf[],
  references: Reference[],
  chosen: RowsByTable,
): Promise<RowsByTable> {
  return new KeyFollower(finder, leaves, references, chosen).follow();
}
