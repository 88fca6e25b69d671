import { firstWord, mentions } from '../sql/glance.js';
import { mayNameGrantor } from '../sql/grantor.js';
import type { SqlText } from '../sql/statement.js';
import { Draft, type PlanContext } from './draft.js';
import type { Facts } from './facts.js';
import { clearing } from './features/clearing.js';
import { administration, subscriptions } from './features/cluster.js';
import { doBlocks } from './features/do-blocks.js';
import { extensions } from './features/extensions.js';
import { bootstrapGrantor } from './features/grantors.js';
import { locales, tablespaces } from './features/machine.js';
import { alterations, reassignment } from './features/ownership.js';
import { PLATFORM_NAME, platforms } from './features/platforms.js';
import { policies, privileges } from './features/privileges.js';
import { roles } from './features/roles.js';
import { builtInLanguage, schemas } from './features/schemas.js';
import { securityLabels } from './features/security-labels.js';
import { standInObjects } from './features/stand-in-objects.js';
import { oids, settings } from './features/versions.js';
import type { Plan } from './plan.js';
import type { Preset } from './presets.js';
import { SessionMemory } from './session-memory.js';

type Examiner = (draft: Draft) => void | Promise<void>;

/** In order: the first that skips or rejects a statement settles it, and later wrappers go around earlier ones. */
const DEFINITION_EXAMINERS: Examiner[] = [
  clearing,
  builtInLanguage,
  tablespaces,
  locales,
  settings,
  oids,
  bootstrapGrantor,
  privileges,
  policies,
  alterations,
  reassignment,
  roles,
  schemas,
  securityLabels,
  extensions,
  subscriptions,
  standInObjects,
  administration,
  platforms,
];
const DATA_EXAMINERS: Examiner[] = [standInObjects, platforms];

const DEFINITION_VERBS = new Set([
  'create',
  'alter',
  'drop',
  'grant',
  'revoke',
  'comment',
  'set',
  'reassign',
  'security',
  'do',
]);

/** Decides, for one session, what becomes of each statement. It runs none of them itself. */
export class Compat implements PlanContext {
  readonly memory = new SessionMemory();
  /** False under `strict`, where only a grantor needs a look. */
  readonly isActive: boolean;

  constructor(
    readonly preset: Preset,
    readonly facts: Facts,
    readonly roleExists?: PlanContext['roleExists'],
  ) {
    this.isActive = Object.values(preset.actions).some((action) => action !== 'run');
  }

  /** A quick test, without lexing, for whether `plan` is worth calling. */
  caresAbout(sql: SqlText): boolean {
    if (!this.isActive) return ['grant', 'revoke', 'do'].includes(firstWord(sql)) && mayNameGrantor(sql);
    if (DEFINITION_VERBS.has(firstWord(sql))) return true;
    if (this.memory.absentExtensions.has('timescaledb') && mentions(sql, /_timescaledb_/)) return true;
    return this.preset.actions.platform !== 'run' && mentions(sql, PLATFORM_NAME);
  }

  /** Undefined when the statement is to run as it is. */
  async plan(sql: SqlText): Promise<Plan | undefined> {
    if (!this.caresAbout(sql)) return undefined;
    const draft = new Draft(sql, this);
    const verb = firstWord(sql);
    if (verb === 'do') await doBlocks(draft, (inner) => this.plan(inner));
    else
      for (const examine of DEFINITION_VERBS.has(verb) ? DEFINITION_EXAMINERS : DATA_EXAMINERS)
        if (!draft.isSettled) await examine(draft);
    return draft.toPlan();
  }
}
