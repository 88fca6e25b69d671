import { isCounted } from '../../compat/counted-tables.js';
import type { DumpOptions, DumpProgress } from '../dump-types.js';
import { ofKind, type DatabaseObject, type Key, type ObjectOf } from '../model.js';
import type { RowReader } from '../rows/row-reader.js';

const REPORT_BYTES = 1024 * 1024;

/** Counts tables and rows as they are written, and reports the progress. */
export class TableCounter {
  private readonly progress: DumpProgress;
  private readonly counted: Set<Key>;
  private readonly onProgress: DumpOptions['onProgress'];

  constructor(objects: DatabaseObject[], { schemaOnly, onProgress }: DumpOptions) {
    const tablesTotal = ofKind(objects, 'data').length;
    // One without partitions has no data by which it would be counted.
    const partitioned = ofKind(objects, 'relation').filter(
      ({ relkind, counting }) => !schemaOnly && relkind === 'p' && isCounted(counting, false),
    );
    this.counted = new Set(partitioned.map(({ key }) => key));
    this.progress = { table: undefined, tablesDone: 0, tablesTotal, tables: 0, rows: 0 };
    this.onProgress = onProgress;
    if (tablesTotal === 0 && partitioned.length > 0) onProgress?.({ ...this.progress, tables: partitioned.length });
  }

  /** Passes on a table's rows, in COPY's text format. */
  async *count(data: ObjectOf<'data'>, reader: RowReader): AsyncGenerator<Buffer> {
    const { progress, counted, onProgress } = this;
    const before = progress.rows;
    progress.table = data.table;
    let unreported = 0;
    for await (const chunk of reader.outputOf(data)) {
      yield chunk;
      if ((unreported += chunk.length) < REPORT_BYTES) continue;
      unreported = 0;
      if (isCounted(data.counting, true)) progress.rows = before + reader.rowsOf(data);
      onProgress?.({ ...progress });
    }
    const hasRows = reader.rowsOf(data) > 0;
    if (isCounted(data.counting, hasRows)) progress.rows = before + reader.rowsOf(data);
    // A partitioned table has no rows of its own to be filled with.
    const tables = data.counting === 'always' ? data.partOf : data.partOf.slice(0, 1);
    if (isCounted(data.counting, hasRows)) for (const key of tables) counted.add(key);
    progress.tables = counted.size;
    progress.tablesDone++;
    onProgress?.({ ...progress });
  }
}
