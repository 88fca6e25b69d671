import { describe } from '../../../sql/description/describe.js';
import { textArray } from '../../../sql/quote.js';
import type { Statement } from '../../../sql/statement.js';
import type { Frame, Situation } from '../database-undo.js';
import type { Differences } from './differences.js';
import type { Routines } from './routines.js';

/** The values that settings go back to, by name. They are kept in a setting, so that a rollback takes them along. */
const SAVED = `coalesce(nullif(pg_catalog.current_setting('pgkit.saved', true), ''), '{}')::pg_catalog.jsonb`;

const store = (json: string): string =>
  `SELECT pg_catalog.set_config('pgkit.saved', (${json})::pg_catalog.text, false)`;

const save = (names: string[]): string =>
  store(`(SELECT pg_catalog.jsonb_object_agg(name, coalesce(pg_catalog.current_setting(name, true), ''))
          FROM pg_catalog.unnest(${textArray(names)}) name) || ${SAVED}`);

const forget = (names: string[]): string => store(`${SAVED} - ${textArray(names)}`);

/** The role comes first, since it may take its rights to set the others. */
const RESTORE = [
  `SELECT pg_catalog.set_config(key, value, false) FROM pg_catalog.jsonb_each_text(${SAVED})
   WHERE coalesce(pg_catalog.current_setting(key, true), '') <> value
   ORDER BY key <> 'session_authorization', key <> 'role'`,
  store(`''`),
];

/** RESET ALL leaves these two as they are. */
const IDENTITY = ['role', 'session_authorization'];

/** Ends the settings that a script made for one of its transactions, which inside one big transaction would last. */
export class LocalSettings {
  /** Those that may have been saved since the last imitated commit. */
  private readonly saved = new Set<string>();

  constructor(
    private readonly routines: Routines,
    private readonly differences: Differences,
  ) {}

  frame(statement: Statement, situation: Situation, mayRunCode: boolean): Pick<Frame, 'before' | 'after'> {
    const { routines, saved } = this;
    const { kind, traits } = describe(statement);
    const changes = traits.definesRoutine ? [] : traits.settingChanges;
    const ownLocal = changes.filter(({ local }) => local).map(({ name }) => name);
    const lasting = changes.filter(({ local }) => !local).map(({ name }) => name);
    const local = [...ownLocal, ...(mayRunCode ? routines.localSettings : [])].filter(isRestorable);
    for (const name of local) saved.add(name);

    // Code may or may not reach a statement of its own, so only its text is known, not what it did.
    const isUnclear = (name: string): boolean =>
      (mayRunCode && routines.maySetForSession(name)) ||
      (traits.isOpaque && lasting.some((other) => other === name || other === '' || other === 'all')) ||
      (kind === 'set' && lasting.includes('all') && IDENTITY.includes(name));
    // A DO block may put a SET together from pieces, and LOCAL may be among those that follow.
    const isUnknown = changes.some(
      ({ name, local, isUncertain = false }) => isUncertain || (name === '' && (local || kind === 'do')),
    );
    if (isUnknown || [...saved].some(isUnclear)) this.differences.keepsLocalSetting(statement, situation);

    const overridden = lasting.filter((name) => saved.has(name));
    return { before: local.length > 0 ? [save(local)] : [], after: overridden.length > 0 ? [forget(overridden)] : [] };
  }

  /** The statements that do what a commit would do now. */
  restore(): string[] {
    const steps = this.saved.size > 0 ? RESTORE : [];
    this.saved.clear();
    return steps;
  }
}

function isRestorable(name: string): boolean {
  return name !== '' && !name.startsWith('transaction_');
}
