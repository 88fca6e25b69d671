import { Census } from './census.js';
import type { ImportAdaptation, ImportOptions, ImportProgress, ImportResult } from './import-types.js';

const REPORT_INTERVAL_MS = 80;

type Totals = Pick<
  ImportResult,
  'databases' | 'tables' | 'rows' | 'templatedRows' | 'adaptations' | 'migrations' | 'dumpedFrom'
>;

/** Counts what an import has done, and reports it now and then. */
export class Tally {
  private bytesRead = 0;
  private storedRows = 0;
  private templatedRows = 0;
  /** Rows of the COPY blocks under way, which count only once they have succeeded. */
  private rowsInFlight = 0;
  private adaptations: ImportAdaptation[] = [];
  private readonly applied: string[] = [];
  private readonly censuses = new Map<string, Census>();
  /** How many of `storedRows` have been put down to a database. */
  private settledRows = 0;
  private dumpedFrom: number | undefined;
  private table: string | undefined;
  private phase: ImportProgress['phase'] = 'starting';
  private lastReport = 0;

  constructor(
    private readonly bytesTotal: number | undefined,
    private readonly onProgress: ImportOptions['onProgress'],
  ) {}

  get rows(): number {
    return this.storedRows;
  }

  get migrations(): readonly string[] {
    return this.applied;
  }

  get totals(): Totals {
    const { censuses, adaptations, applied: migrations, dumpedFrom } = this;
    const filled = [...censuses].filter(([, { names }]) => names.length > 0);
    const rows = [...censuses.values()].reduce((total, census) => total + census.rows, 0);
    const [databases, tables] = [filled.map(([name]) => name), filled.flatMap(([, { names }]) => names)];
    return {
      databases,
      tables,
      rows,
      templatedRows: Math.min(rows, this.templatedRows),
      adaptations,
      migrations,
      dumpedFrom,
    };
  }

  noteDumpedFrom(major: number | undefined): void {
    this.dumpedFrom ??= major;
  }

  enter(phase: ImportProgress['phase']): void {
    this.phase = phase;
    this.lastReport = -Infinity;
    this.report();
  }

  readonly countBytes = (bytes: number): void => {
    this.bytesRead += bytes;
    this.report();
  };

  /** Names the table that is taking rows. */
  fills(table: string[]): void {
    if (table.length > 0) this.table = table.join('.');
  }

  readonly countInFlight = (rows: number): void => {
    this.rowsInFlight += rows;
    this.report();
  };

  /** These rows are in flight no more, whether they were stored or not. */
  landed(rows: number): void {
    this.rowsInFlight -= rows;
  }

  addRows(rows: number): void {
    this.storedRows += rows;
  }

  addTemplatedRows(rows: number): void {
    this.storedRows += rows;
    this.templatedRows += rows;
  }

  addAdaptation(adaptation: ImportAdaptation): void {
    this.adaptations.push(adaptation);
  }

  addMigration(name: string): void {
    this.applied.push(name);
  }

  /** Puts the rows that were stored since the last call down to this database, and gives its census. */
  settle(database: string): Census {
    const census = this.censuses.get(database) ?? new Census();
    this.censuses.set(database, census);
    census.rows += this.storedRows - this.settledRows;
    this.settledRows = this.storedRows;
    return census;
  }

  /** For a database that is renamed, or dropped if `to` is undefined. */
  moveTables(from: string, to: string | undefined): void {
    const census = this.censuses.get(from);
    this.censuses.delete(from);
    if (census && to !== undefined) this.censuses.set(to, census);
  }

  /** For roles that were supplied, and are not there after all. */
  forgetRoles(names: ReadonlySet<string>): void {
    this.adaptations = this.adaptations.filter(
      ({ kind, action, name }) => kind !== 'role' || action !== 'supplied' || !names.has(name),
    );
  }

  /** Gives the function that takes the rows and adaptations back to what they are now. */
  mark(): () => void {
    const { storedRows, templatedRows } = this;
    const { length } = this.adaptations;
    return () => {
      Object.assign(this, { storedRows, templatedRows });
      this.adaptations.length = length;
    };
  }

  private report(): void {
    if (!this.onProgress || performance.now() - this.lastReport < REPORT_INTERVAL_MS) return;
    this.lastReport = performance.now();
    const { phase, bytesRead, bytesTotal, table } = this;
    this.onProgress({ phase, bytesRead, bytesTotal, table, rows: this.rows + this.rowsInFlight });
  }
}
