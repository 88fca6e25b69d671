/** What compat has learnt from the earlier statements of a session. */
export class SessionMemory {
  /**
   * Roles that are sure to exist, so that a statement naming only these needs no repair. Undefined where that cannot
   * be known: the session is no superuser's, or is not told of rollbacks.
   */
  knownRoles: Set<string> | undefined;
  /** Extensions that are stand-ins or were skipped, each with the schema that it was meant for. */
  readonly absentExtensions = new Map<string, string | undefined>();
  readonly askedExtensions = new Set<string>();
  readonly createdCollations = new Set<string>();
  /** Parts of a platform that routine bodies mention, and that may still be missing when the input ends. */
  readonly platformNeeds = new Set<string>();
  /** A routine or a custom setting exists or has been mentioned, so a statement may fail for want of a search path or a value. */
  mayRunUserCode = false;

  /** A dump has begun, and has so far only dropped things. */
  isClearing = false;

  rolledBack(): void {
    this.knownRoles?.clear();
  }
}
