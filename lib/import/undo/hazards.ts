import type { Connection } from '../../engine/connection.js';
import type { Description } from '../../sql/description/description.js';

/** In a stored expression: CURRENT_TIMESTAMP and its kin, now, transaction_timestamp and the two transaction ids. */
export const READS_CLOCK = `~ 'SQLVALUEFUNCTION :op [1-8] |:funcid (1299|2647|2943|5059) '`;

const CALLS_SET_CONFIG = `::pg_catalog.text ~ ':funcid 2078 '`;

/** The defaults, checks, views and rules that call set_config, each as the text of a statement. */
export const SETTING_EXPRESSIONS = `
  SELECT 'SELECT ' || pg_catalog.pg_get_expr(adbin, adrelid) AS definition FROM pg_catalog.pg_attrdef
  WHERE adbin${CALLS_SET_CONFIG}
  UNION ALL SELECT 'SELECT ' || pg_catalog.pg_get_expr(conbin, conrelid) FROM pg_catalog.pg_constraint
  WHERE conbin${CALLS_SET_CONFIG}
  UNION ALL SELECT pg_catalog.pg_get_ruledef(oid) FROM pg_catalog.pg_rewrite
  WHERE oid >= 16384 AND ev_action${CALLS_SET_CONFIG}`;

/** Whether it defines something, such as a default or a prepared statement, that changes a setting when it is used. */
export function storesSettingChange({ kind, traits }: Description): boolean {
  return (kind === 'create' || kind === 'alter' || kind === 'other') && traits.settingChanges.length > 0;
}

/** The functions that users wrote, as `p`. An extension's are taken to leave settings and transactions alone. */
export const USER_ROUTINES = `
  FROM pg_catalog.pg_proc p WHERE p.oid >= 16384 AND prolang NOT IN (12, 13) AND NOT EXISTS (
    SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (p.tableoid, p.oid, 'e'))`;

const AT_START = `
  SELECT EXISTS (SELECT ${USER_ROUTINES}) OR EXISTS (${SETTING_EXPRESSIONS}) AS code,
    EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE NOT tgisinternal)
      OR EXISTS (SELECT FROM pg_catalog.pg_rewrite WHERE oid >= 16384 AND ev_type <> '1') AS triggers,
    EXISTS (SELECT FROM pg_catalog.pg_event_trigger) AS "eventTriggers",
    EXISTS (SELECT FROM pg_catalog.pg_attrdef WHERE adbin::pg_catalog.text ${READS_CLOCK})
      OR EXISTS (SELECT FROM pg_catalog.pg_type WHERE oid >= 16384 AND typdefaultbin::pg_catalog.text ${READS_CLOCK})
      OR EXISTS (SELECT FROM pg_catalog.pg_rewrite WHERE oid >= 16384 AND ev_action::pg_catalog.text ${READS_CLOCK})
      AS clock,
    EXISTS (SELECT FROM pg_catalog.pg_constraint WHERE condeferrable) AS "deferredChecks",
    EXISTS (SELECT FROM pg_catalog.pg_constraint WHERE contype = 'f') AS "foreignKeys"`;

export type Hazard =
  /** Functions that users wrote, and stored expressions that change a setting. */
  | 'code'
  /** Triggers and rules on tables. */
  | 'triggers'
  | 'eventTriggers'
  /** Defaults and views that read the transaction's time or id. */
  | 'clock'
  | 'deferredChecks'
  | 'foreignKeys'
  /** Temporary tables with an ON COMMIT clause. */
  | 'onCommitTables';

/** What a database may hold that makes it matter where a transaction ends. It errs towards yes, and never forgets. */
export class Hazards {
  private found: Partial<Record<Hazard, boolean>> = {};

  async start(connection: Connection): Promise<void> {
    this.found = { ...(await connection.rows<Record<Hazard, boolean>>(AT_START))[0] };
  }

  has(...hazards: Hazard[]): boolean {
    return hazards.some((hazard) => this.found[hazard]);
  }

  /** Call for each statement before it is framed. */
  observe(description: Description): void {
    const { found } = this;
    const { traits } = description;
    if (traits.changesRows) return;
    const isEventTrigger = description.kind === 'create' && description.object === 'event trigger';
    found.code ||= traits.mayDefineRoutine || storesSettingChange(description);
    found.triggers ||= traits.mayDefineTrigger;
    found.eventTriggers ||= isEventTrigger || (traits.isOpaque && traits.mayDefineTrigger);
    found.clock ||= description.kind !== 'query' && traits.readsClock;
    found.deferredChecks ||= traits.defersChecks;
    found.foreignKeys ||= traits.definesForeignKey;
    found.onCommitTables ||= traits.onCommitTables.length > 0;
  }
}
