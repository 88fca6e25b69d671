import type { Connection } from '../../../engine/connection.js';
import { describe } from '../../../sql/description/describe.js';
import type { Description } from '../../../sql/description/description.js';
import { locate } from '../../../sql/locate.js';
import { quoteQualifiedName } from '../../../sql/quote.js';
import type { Statement } from '../../../sql/statement.js';
import { callsUserCode } from '../../../templater/known-code.js';
import { tentatively } from '../../../templater/tentatively.js';
import type { ImportContext } from '../../import-context.js';
import type { Situation } from '../database-undo.js';
import { READS_CLOCK, type Hazards } from '../hazards.js';
import type { Routines } from './routines.js';

const CLOCK_COLUMNS = `
  SELECT attname AS name, attnum AS number FROM pg_catalog.pg_attribute
  JOIN pg_catalog.pg_type t ON t.oid = atttypid
  LEFT JOIN pg_catalog.pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
  WHERE attrelid = pg_catalog.to_regclass($1) AND coalesce(adbin, typdefaultbin)::pg_catalog.text ${READS_CLOCK}`;

/** Whether a new row may set off a user's function, other than by the statement's own calls. */
const INSERT_RUNS_CODE = `
  SELECT FROM pg_catalog.pg_class c WHERE oid = pg_catalog.to_regclass($1) AND (relkind <> 'r' OR relhasrules
    OR EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal AND tgtype & 4 <> 0)
    OR EXISTS (SELECT FROM pg_catalog.pg_attrdef f WHERE adrelid = c.oid AND ${callsUserCode('pg_attrdef', 'f.oid')}))`;

const HIDDEN_ERROR = 'a new enum value cannot be used yet, and an exception handler may hide that';
const CLOCK = "now() and the transaction's id stay the same from one of the script's transactions to the next";
const LOCAL_SETTING = 'a setting that is meant for one transaction may last beyond it';
const ON_COMMIT = "a temporary table that a function makes may last beyond the script's transaction";
const CONSTRAINT_MODES = 'a function sets the modes of constraints, which last only until the next statement';
const READ_ONLY = 'default_transaction_read_only has no effect';
const SPLIT_BLOCK = "the script's transaction is committed in two parts, and its local settings end with the first";
const GIVEN_BACK = 'values that a sequence gave to a transaction that was rolled back are given again';
const DRAWN_TWICE = 'a statement is tried again after a commit, and may draw from a sequence both times';

interface ClockColumn {
  name: string;
  number: number;
}

/** Says, once for each kind, where imitating a commit is not exact in a way that could reach the data. */
export class Differences {
  /** By table. */
  private readonly clockColumns = new Map<string, ClockColumn[]>();
  private readonly insertRunsCode = new Map<string, boolean>();
  /** When the clock was last read into the data: in this transaction of the script, or in one before. */
  private clockReading: 'none' | 'current' | 'earlier' = 'none';
  private hasStampedBatch = false;

  constructor(
    private readonly connection: Connection,
    private readonly hazards: Hazards,
    private readonly routines: Routines,
    private readonly context: ImportContext,
    private readonly reason: string,
  ) {}

  async observe(statement: Statement, situation: Situation, inBlock: boolean): Promise<void> {
    // A dump gives every value, and creates its triggers after its rows.
    if (situation.isDump) return;
    const { routines } = this;
    const description = describe(statement);
    const { traits } = description;
    const matters = routines.may('setsUnknownSetting', 'makesOnCommitTable', 'setsConstraints', 'readsClock');
    const runsCode = matters && (await this.mayRunRoutines(description, situation));
    if (runsCode && routines.may('setsUnknownSetting')) this.report(LOCAL_SETTING, statement);
    if (runsCode && routines.may('makesOnCommitTable')) this.report(ON_COMMIT, statement);
    if (runsCode && routines.may('setsConstraints')) this.report(CONSTRAINT_MODES, statement);
    if (setsReadOnlyDefault(description)) this.report(READ_ONLY, statement);

    // A migration's own tool would run it in one transaction as well.
    if (!traits.evaluates || this.context.isMigration || this.context.hasWarnedOf(CLOCK)) return;
    // Outside a block, the templater gives each INSERT of a batch a time of its own.
    const isStamped = situation.isBatch && !inBlock;
    if (isStamped && this.hasStampedBatch) return;
    const readsClock =
      traits.readsClock || (runsCode && routines.may('readsClock')) || (await this.takesClock(description, situation));
    if (!readsClock) return;
    this.hasStampedBatch ||= isStamped;
    if (this.clockReading === 'earlier') this.report(CLOCK, statement);
    else this.clockReading = 'current';
  }

  keepsLocalSetting(statement: Statement, { isDump }: Situation): void {
    if (!isDump) this.report(LOCAL_SETTING, statement);
  }

  splitBlock(statement: Statement): void {
    this.report(SPLIT_BLOCK, statement);
  }

  hidesEnumError(statement: Statement): void {
    this.report(HIDDEN_ERROR, statement);
  }

  givesBackValues(statement: Statement): void {
    this.report(GIVEN_BACK, statement);
  }

  drawsTwice(statement: Statement): void {
    this.report(DRAWN_TWICE, statement);
  }

  endTransaction(): void {
    if (this.clockReading === 'current') this.clockReading = 'earlier';
  }

  namesChanged(): void {
    this.clockColumns.clear();
    this.insertRunsCode.clear();
  }

  private async mayRunRoutines(description: Description, situation: Situation): Promise<boolean> {
    const { connection, insertRunsCode } = this;
    const { traits } = description;
    if (!traits.evaluates || situation.isBatch) return false;
    if (description.kind !== 'copy' && !traits.callsNothing) return true;
    if (!('table' in description)) return false;
    const table = quoteQualifiedName(description.table);
    if (!insertRunsCode.has(table) && (await situation.catchUp())) {
      const found = await tentatively(connection, () => connection.rows(INSERT_RUNS_CODE, [table]));
      insertRunsCode.set(table, found?.length !== 0);
    }
    return insertRunsCode.get(table) ?? false;
  }

  /** Whether a column may be left to a default that reads the clock. */
  private async takesClock(description: Description, situation: Situation): Promise<boolean> {
    const { traits } = description;
    if (!this.hazards.has('clock')) return false;
    if (!('table' in description))
      return description.verb !== 'select' || (this.hazards.has('code') && !traits.callsNothing);
    const columns = await this.clockColumnsOf(quoteQualifiedName(description.table), situation);
    if (columns.length === 0 || description.kind === 'delete') return false;
    if (traits.asksForDefaults || description.kind === 'merge') return true;
    if (description.kind === 'update') return false;
    const given = description.kind === 'copy' ? description.columns : traits.insertHead?.columns;
    if (given) return columns.some(({ name }) => !given.includes(name));
    return description.kind !== 'copy' && columns.some(({ number }) => number > traits.valuesPerRow);
  }

  private async clockColumnsOf(table: string, situation: Situation): Promise<ClockColumn[]> {
    const { connection, clockColumns } = this;
    if (!clockColumns.has(table) && (await situation.catchUp())) {
      const columns = await tentatively(connection, () => connection.rows<ClockColumn>(CLOCK_COLUMNS, [table]));
      clockColumns.set(table, columns ?? []);
    }
    return clockColumns.get(table) ?? [];
  }

  private report(difference: string, statement: Statement): void {
    this.context.warnOnce(difference, {
      message: `the result may differ from psql's: ${difference}`,
      detail: `The script's commits are only imitated, because ${this.reason}.`,
      location: locate(statement),
    });
  }
}

function setsReadOnlyDefault({ traits }: Description): boolean {
  return traits.settingChanges.some(
    ({ name, value = '' }) => name === 'default_transaction_read_only' && ['on', 'true', '1'].includes(value),
  );
}
