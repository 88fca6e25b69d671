import type { SqlText } from '../statement.js';
import { TokenCursor } from '../token-cursor.js';
import type { Head } from './head.js';
import type { Wording } from './wording.js';

const GIVING_TO_ROLES = ['grant', 'owner', 'policy', 'role', 'authorization'];

/** What a statement, or the code in it, has to do with roles and privileges. */
export class Access {
  constructor(
    private readonly sql: SqlText,
    private readonly head: Head,
    private readonly wording: Wording,
  ) {}

  /** GRANT, REVOKE or ALTER DEFAULT PRIVILEGES. */
  get changesPrivileges(): boolean {
    const { head } = this;
    return head.kind === 'alter' ? head.object === 'default privileges' : ['grant', 'revoke'].includes(head.kind);
  }

  get changesOwner(): boolean {
    const has = (...words: string[]): boolean => new TokenCursor(this.sql).seek(...words);
    // A column that is being renamed may be called owner.
    return this.head.kind === 'alter' && has('owner', 'to') && !has('rename', 'owner') && !has('column', 'owner', 'to');
  }

  get namesGrantor(): boolean {
    return ['grant', 'revoke', 'do'].includes(this.head.kind) && this.wording.has('granted by');
  }

  /** After it, a role that existed may be gone. */
  get mayRemoveRoles(): boolean {
    return this.wording.has('drop', 'rename');
  }

  /** It has EXECUTE, and what that runs may name roles. */
  get mayComputeRoles(): boolean {
    return this.wording.has('execute') && this.wording.has('revoke', ...GIVING_TO_ROLES);
  }

  /** It may need a role to stay, which a REVOKE does not. */
  get mayGiveToRoles(): boolean {
    return this.wording.has(...GIVING_TO_ROLES);
  }
}
