import type { Connection } from '../../../engine/connection.js';
import { describe } from '../../../sql/description/describe.js';
import type { Description } from '../../../sql/description/description.js';
import { SETTING_EXPRESSIONS, storesSettingChange, USER_ROUTINES } from '../hazards.js';

/** Only those that may matter are fetched; their tokens decide. */
const DEFINITIONS = `
  SELECT pg_catalog.pg_get_functiondef(p.oid) AS definition ${USER_ROUTINES} AND prokind <> 'a'
    AND (prosrc = '' OR prosrc ~* 'set|now|time|txid|xact|commit|exception')
  UNION ALL ${SETTING_EXPRESSIONS}`;

type Effect = 'readsClock' | 'setsUnknownSetting' | 'makesOnCommitTable' | 'setsConstraints' | 'catchesEnumError';

/** What the database's functions and stored expressions may do. Which statement calls which is not traced. */
export class Routines {
  private readonly local = new Set<string>();
  private readonly lasting = new Set<string>();
  private readonly effects = new Set<Effect>();

  /** The settings that they change for the transaction only. */
  get localSettings(): ReadonlySet<string> {
    return this.local;
  }

  async start(connection: Connection): Promise<void> {
    for (const { definition } of await connection.rows<{ definition: string }>(DEFINITIONS))
      this.learn(describe({ bytes: Buffer.from(definition), standardStrings: true }));
  }

  observe(description: Description): void {
    const { kind, traits } = description;
    const definesCode = traits.definesRoutine || (kind === 'do' && traits.mayDefineRoutine);
    if (definesCode || storesSettingChange(description)) this.learn(description);
  }

  private learn({ traits }: Description): void {
    const { effects } = this;
    if (traits.readsClock) effects.add('readsClock');
    if (traits.catchesEnumError) effects.add('catchesEnumError');
    if (traits.setsConstraints) effects.add('setsConstraints');
    if (traits.onCommitTables.length > 0) effects.add('makesOnCommitTable');
    for (const { name, local, isUncertain } of traits.settingChanges) {
      if (isUncertain || (local && name === '')) effects.add('setsUnknownSetting');
      else (local ? this.local : this.lasting).add(name);
    }
  }

  may(...effects: Effect[]): boolean {
    return effects.some((effect) => this.effects.has(effect));
  }

  /** Whether they may change the setting for the rest of the session. */
  maySetForSession(name: string): boolean {
    return this.lasting.has(name) || this.lasting.has('') || this.lasting.has('all');
  }
}
