import { describe } from '../sql/description/describe.js';
import type { Description } from '../sql/description/description.js';
import { isInsert, mayBeDefinition, mayNameGrantor, namePrefilter } from '../sql/prefilters.js';
import type { SqlText } from '../sql/statement.js';
import { Draft, type PlanContext } from './draft.js';
import { TIMESCALE_SCHEMAS } from './extensions/timescale-catalog.js';
import type { Facts } from './facts.js';
import { clearing } from './features/clearing.js';
import { administration, replicationSlots, SLOT_FUNCTIONS, subscriptions } from './features/cluster.js';
import { doBlocks } from './features/do-blocks.js';
import { extensions } from './features/extensions.js';
import { bootstrapGrantor } from './features/grantors.js';
import { locales, tablespaces } from './features/machine.js';
import { alterations, reassignment } from './features/ownership.js';
import { PLATFORM_NAMES, platforms } from './features/platforms.js';
import { policies, privileges } from './features/privileges.js';
import { roles } from './features/roles.js';
import { builtInLanguage, schemas } from './features/schemas.js';
import { securityLabels } from './features/security-labels.js';
import { standInObjects } from './features/stand-in-objects.js';
import { oids, settings } from './features/versions.js';
import { olderServers } from './older-servers/older-servers.js';
import { mayUseReservedName, reservedNames } from './older-servers/reserved-names.js';
import type { Plan } from './plan.js';
import type { Preset } from './presets.js';
import { SessionMemory } from './session-memory.js';

type Examiner = (draft: Draft) => void | Promise<void>;

/** In order: the first that skips or rejects a statement settles it, and later wrappers go around earlier ones. */
const DEFINITION_EXAMINERS: Examiner[] = [
  clearing,
  tablespaces,
  locales,
  settings,
  oids,
  olderServers,
  builtInLanguage,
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
const DATA_EXAMINERS: Examiner[] = [replicationSlots, reservedNames, standInObjects, platforms];

const mayNamePlatform = namePrefilter(PLATFORM_NAMES);
const mayNameSlot = namePrefilter(SLOT_FUNCTIONS);
const mayNameTimescale = namePrefilter(TIMESCALE_SCHEMAS);

function isDefinition({ kind, verb }: Description): boolean {
  switch (kind) {
    case 'create':
    case 'alter':
    case 'drop':
    case 'grant':
    case 'revoke':
    case 'comment':
    case 'security-label':
    case 'do':
      return true;
    default:
      return verb === 'set' || verb === 'reassign';
  }
}

/** Decides, for one session, what becomes of each statement. It runs none of them itself. */
export class Compat implements PlanContext {
  readonly memory = new SessionMemory();
  /** False under `strict`, where only a grantor needs a look. */
  readonly isActive: boolean;

  constructor(
    readonly preset: Preset,
    readonly facts: Facts,
    readonly roleExists?: PlanContext['roleExists'],
    readonly earlierStandIns?: PlanContext['earlierStandIns'],
  ) {
    this.isActive = Object.values(preset.actions).some((action) => action !== 'run');
  }

  /** A prefilter for `caresAbout`, which needs no description, nor the text in UTF-8. */
  mayCareAbout(sql: SqlText): boolean {
    if (!this.isActive) return mayBeDefinition(sql) && mayNameGrantor(sql);
    return mayBeDefinition(sql) || this.watchedNamesIn(sql).length > 0 || mayUseReservedName(this.memory, sql);
  }

  /** It may name a schema of a platform, or of TimescaleDB. */
  namesWatchedSchema(sql: SqlText): boolean {
    return this.watchedNamesIn(sql).length > 0;
  }

  /** Whether `plan` is worth calling. */
  caresAbout(sql: SqlText): boolean {
    if (!this.mayCareAbout(sql)) return false;
    const description = describe(sql);
    if (!this.isActive) return description.traits.access.namesGrantor;
    if (isDefinition(description) || mayUseReservedName(this.memory, sql)) return true;
    const watched = this.watchedNamesIn(sql);
    const isWatched = (parts: string[]): boolean => parts.some((part) => watched.includes(part));
    const { names } = description.traits;
    return watched.length > 0 && (isWatched(names.restoredSequence ?? []) || names.some(isWatched));
  }

  /** Undefined when the statement is to run as it is. */
  async plan(sql: SqlText): Promise<Plan | undefined> {
    if (!this.caresAbout(sql)) return undefined;
    const draft = new Draft(sql, this);
    if (draft.description.kind === 'do') await doBlocks(draft, (inner) => this.plan(inner));
    else
      for (const examine of isDefinition(draft.description) ? DEFINITION_EXAMINERS : DATA_EXAMINERS)
        if (!draft.isSettled) await examine(draft);
    return draft.toPlan();
  }

  /** Names for which a statement that only reads or writes rows needs a plan, if it may have any of them. */
  private watchedNamesIn(sql: SqlText): readonly string[] {
    const ofPlatform = this.preset.actions.platform !== 'run' && mayNamePlatform(sql) ? PLATFORM_NAMES : [];
    const hasTimescale = this.memory.absentExtensions.has('timescaledb') && mayNameTimescale(sql);
    const hasSlot = this.preset.actions.subscription === 'repair' && !isInsert(sql) && mayNameSlot(sql);
    return [...ofPlatform, ...(hasTimescale ? TIMESCALE_SCHEMAS : []), ...(hasSlot ? SLOT_FUNCTIONS : [])];
  }
}
