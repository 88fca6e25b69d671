import type { Adaptation } from '../../compat/compat-types.js';
import { Compat } from '../../compat/compat.js';
import { blameExtension } from '../../compat/explain-error.js';
import { Facts } from '../../compat/facts.js';
import { SET_SUPABASE_PATH, supplyPart, supplySupabase } from '../../compat/platform-parts.js';
import { adaptationOf, code, doBlock, report } from '../../compat/plpgsql.js';
import { STAND_IN_VERSION, standInIsInstalled } from '../../compat/stand-ins.js';
import type { Connection, Notice } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import type { PgkitError } from '../../errors.js';
import type { Statement } from '../../sql/statement.js';
import type { ImportContext } from '../import-context.js';

type Place = Pick<Statement, 'file' | 'line'>;

const STARTING_POINT = `
  SELECT ARRAY(SELECT rolname::pg_catalog.text FROM pg_catalog.pg_roles) AS roles,
         EXISTS (SELECT FROM pg_catalog.pg_proc WHERE oid >= 16384) OR EXISTS (SELECT FROM pg_catalog.pg_attrdef)
           OR EXISTS (SELECT FROM pg_catalog.pg_policy) AS "hasCode",
         ARRAY(SELECT ARRAY[extname, nspname]::pg_catalog.text[] FROM pg_catalog.pg_extension e
               JOIN pg_catalog.pg_namespace n ON n.oid = extnamespace WHERE extversion = '${STAND_IN_VERSION}') AS "standIns"`;

const MERGE_CHUNKS = doBlock(code`DECLARE merged record; BEGIN IF ${standInIsInstalled('timescaledb')} THEN
  FOR merged IN SELECT * FROM _timescaledb_internal.merge_chunks() LOOP
  ${report({ feature: 'extension', action: 'changed', kind: 'hypertable', name: '' }, { name: 'merged.hypertable::pg_catalog.text', detail: "'an ordinary table with the rows of its ' || merged.chunks || ' chunks'" })}
  END LOOP; END IF; END;`);

/** The import's side of compat: it records what was adapted, once the statement that needed it has succeeded. */
export class Adapter {
  readonly compat: Compat;
  /** Reported by notices, and not yet known to have lasted. Those outside a pipeline are under `undefined`. */
  private readonly pending = new Map<Statement | undefined, Adaptation[]>();
  private readonly suppliedRoles = new Set<string>();

  constructor(
    private readonly connection: Connection,
    engine: Engine,
    private readonly context: ImportContext,
    drain: () => Promise<void>,
  ) {
    const query = async (sql: string): Promise<{ name: string }[]> => {
      await drain();
      return connection.rows(sql);
    };
    this.compat = new Compat(context.preset, new Facts(query, engine.extensionFolder));
  }

  async start(place: Place): Promise<void> {
    const { compat, connection } = this;
    if (compat.preset.platforms.includes('supabase'))
      await this.runOwn(await supplySupabase(compat, `${SET_SUPABASE_PATH};`), place);
    if (!compat.isActive) return;
    const [start] = await connection.rows<{ roles: string[]; hasCode: boolean; standIns: [string, string][] }>(
      STARTING_POINT,
    );
    // A statement that fails takes the roles that it supplied with it, after later ones have been planned.
    const isSure = connection.parameters.get('is_superuser') === 'on' && !this.context.continuesOnError;
    if (isSure) compat.memory.knownRoles = new Set(start?.roles);
    compat.memory.mayRunUserCode = start?.hasCode ?? false;
    for (const [name, schema] of start?.standIns ?? []) compat.memory.absentExtensions.set(name, schema);
  }

  /** What had to wait for the end of the input. */
  async finish(place: Place): Promise<void> {
    const { compat } = this;
    const { platformNeeds, absentExtensions } = compat.memory;
    if (compat.preset.actions.platform === 'repair')
      for (const part of platformNeeds) await this.runOwn(await supplyPart(part, compat), place);
    if (absentExtensions.has('timescaledb') && compat.facts.extensionFolder) await this.runOwn(MERGE_CHUNKS, place);
    if (this.suppliedRoles.size === 0) return;
    // An exception handler in the script's own DO block may have undone one.
    const roles = await this.connection.rows<{ name: string }>('SELECT rolname AS name FROM pg_catalog.pg_roles');
    for (const { name } of roles) this.suppliedRoles.delete(name);
    this.context.tally.forgetRoles(this.suppliedRoles);
  }

  async runOwn(sql: string, place: Place): Promise<void> {
    await this.connection.run(sql);
    this.record(place, this.take(undefined));
  }

  /** Takes a notice if it is a repair's report. */
  takesNotice(notice: Notice, statement: Statement | undefined): boolean {
    const adaptation = adaptationOf(notice);
    if (adaptation) this.pending.set(statement, [...(this.pending.get(statement) ?? []), adaptation]);
    return adaptation !== undefined;
  }

  succeeded(statement: Statement, certain: readonly Adaptation[]): void {
    if (this.pending.size > 0 || certain.length > 0)
      this.record(statement, [...this.take(undefined), ...this.take(statement), ...certain]);
  }

  failed(statement: Statement, error: PgkitError): void {
    this.take(statement);
    this.take(undefined);
    const blame = blameExtension(error.server?.code ?? '', error.message, this.compat.memory);
    if (blame !== undefined) error.hint = blame;
  }

  record({ file, line }: Place, adaptations: readonly Adaptation[]): void {
    for (const adaptation of adaptations) {
      this.context.tally.adaptations.push({ ...adaptation, file, line });
      if (adaptation.kind === 'role' && adaptation.action === 'supplied') this.suppliedRoles.add(adaptation.name);
    }
  }

  private take(statement: Statement | undefined): Adaptation[] {
    const adaptations = this.pending.get(statement) ?? [];
    this.pending.delete(statement);
    return adaptations;
  }
}
