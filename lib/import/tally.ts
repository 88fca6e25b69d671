import type { ImportAdaptation, ImportOptions, ImportProgress } from './import-types.js';

const REPORT_INTERVAL_MS = 80;

/** Counts what an import has done, and reports it now and then. */
export class Tally {
  bytesRead = 0;
  rows = 0;
  templatedRows = 0;
  adaptations: ImportAdaptation[] = [];
  readonly migrations: string[] = [];
  /** Rows of the COPY blocks under way, which count only once they have succeeded. */
  rowsInFlight = 0;
  table: string | undefined;
  private phase: ImportProgress['phase'] = 'starting';
  private lastReport = 0;

  constructor(
    private readonly bytesTotal: number | undefined,
    private readonly onProgress: ImportOptions['onProgress'],
  ) {}

  enter(phase: ImportProgress['phase']): void {
    this.phase = phase;
    this.lastReport = -Infinity;
    this.report();
  }

  readonly countInFlight = (rows: number): void => {
    this.rowsInFlight += rows;
    this.report();
  };

  report(): void {
    if (!this.onProgress || performance.now() - this.lastReport < REPORT_INTERVAL_MS) return;
    this.lastReport = performance.now();
    const { phase, bytesRead, bytesTotal, table } = this;
    this.onProgress({ phase, bytesRead, bytesTotal, table, rows: this.rows + this.rowsInFlight });
  }

  /** For roles that were supplied, and are not there after all. */
  forgetRoles(names: ReadonlySet<string>): void {
    this.adaptations = this.adaptations.filter(
      ({ kind, action, name }) => kind !== 'role' || action !== 'supplied' || !names.has(name),
    );
  }

  /** Gives the function that takes the rows and adaptations back to what they are now. */
  mark(): () => void {
    const { rows, templatedRows } = this;
    const { length } = this.adaptations;
    return () => {
      Object.assign(this, { rows, templatedRows });
      this.adaptations.length = length;
    };
  }
}
