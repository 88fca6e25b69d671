import type { Adaptation } from './compat-types.js';

export interface StartingPoint {
  /** Undefined where the roles cannot be known: see `SessionMemory.knownRoles`. */
  knownRoles: Set<string> | undefined;
  mayRunUserCode: boolean;
  /** The stand-ins that the database has already, each with its schema. */
  standIns: readonly (readonly [name: string, schema: string])[];
}

/** What compat has learnt from the earlier statements of a session. */
export class SessionMemory {
  private roles: Set<string> | undefined;
  private hasUserCode = false;
  private clears = false;
  private hasOtherRole = false;
  private readonly absent = new Map<string, string | undefined>();
  private readonly asked = new Set<string>();
  private readonly collations = new Set<string>();
  private readonly parts = new Set<string>();
  private readonly schemas = new Set<string>();
  private readonly inDump = new Set<string>();
  private readonly settings = new Set<string>();
  private readonly omitted = new Map<string, Adaptation>();

  /**
   * Roles that are sure to exist, so that a statement naming only these needs no repair. Undefined where that cannot
   * be known: the session is no superuser's, or is not told of rollbacks.
   */
  get knownRoles(): ReadonlySet<string> | undefined {
    return this.roles;
  }

  /** A routine or a custom setting exists, so a statement may fail for want of a search path or a value. */
  get mayRunUserCode(): boolean {
    return this.hasUserCode;
  }

  /** The script has taken on another role than the one that logged in. */
  get hasSwitchedRole(): boolean {
    return this.hasOtherRole;
  }

  /** A dump has begun, and has so far only dropped things. */
  get isClearing(): boolean {
    return this.clears;
  }

  /** Extensions that are stand-ins or were skipped, each with the schema that it was meant for. */
  get absentExtensions(): ReadonlyMap<string, string | undefined> {
    return this.absent;
  }

  get askedExtensions(): ReadonlySet<string> {
    return this.asked;
  }

  /** Those of `askedExtensions` that the latest dump has created. */
  get extensionsOfDump(): ReadonlySet<string> {
    return this.inDump;
  }

  /** Custom settings that read as empty because nobody had set them. */
  get emptySettings(): ReadonlySet<string> {
    return this.settings;
  }

  /** Views, functions and the like whose creation was left out, by their names without a schema. */
  get leftOut(): ReadonlyMap<string, Adaptation> {
    return this.omitted;
  }

  get createdCollations(): ReadonlySet<string> {
    return this.collations;
  }

  /** Parts of a platform that routine bodies use, and that may still be missing when the input ends. */
  get platformNeeds(): ReadonlySet<string> {
    return this.parts;
  }

  /** Takes what the database holds before the first statement. */
  start({ knownRoles, mayRunUserCode, standIns }: StartingPoint): void {
    this.roles = knownRoles;
    this.hasUserCode = mayRunUserCode;
    for (const [name, schema] of standIns) this.noteAbsentExtension(name, schema);
  }

  beginDump(): void {
    this.clears = true;
    this.inDump.clear();
  }

  endClearing(): void {
    this.clears = false;
  }

  rolledBack(): void {
    this.roles?.clear();
  }

  noteRole(name: string): void {
    this.roles?.add(name);
  }

  /** The session has taken on a role that may be no superuser. */
  stopTrackingRoles(): void {
    this.roles = undefined;
    this.hasOtherRole = true;
  }

  /** For code that may not run: nothing is assumed about roles while it is planned, and nothing is concluded. */
  async withoutKnownRoles<Result>(work: () => Promise<Result>): Promise<Result> {
    const knownRoles = this.roles;
    this.roles = undefined;
    const result = await work();
    this.roles = knownRoles;
    return result;
  }

  noteUserCode(): void {
    this.hasUserCode = true;
  }

  noteAskedExtension(name: string): void {
    this.asked.add(name);
    this.inDump.add(name);
  }

  /** Tells whether the schema is new to it. */
  noteSchema(name: string): boolean {
    const isNew = !this.schemas.has(name);
    this.schemas.add(name);
    return isNew;
  }

  noteEmptySetting(name: string): void {
    this.settings.add(name);
  }

  noteLeftOut(name: string, adaptation: Adaptation): void {
    this.omitted.set(name, adaptation);
  }

  noteAbsentExtension(name: string, schema: string | undefined): void {
    this.absent.set(name, schema);
  }

  noteCollation(name: string): void {
    this.collations.add(name);
  }

  notePlatformNeed(part: string): void {
    this.parts.add(part);
  }
}
