import type { Description } from './description.js';

/** The tag with which PostgreSQL would complete a statement that compat may skip or wrap. */
export function commandTag(description: Description): string {
  const verb = description.verb.toUpperCase();
  switch (description.kind) {
    case 'create':
    case 'alter':
    case 'drop':
      return `${verb} ${description.object.toUpperCase()}`;
    case 'grant':
    case 'revoke':
      return description.object === 'role' ? `${verb} ROLE` : verb;
    case 'security-label':
      return 'SECURITY LABEL';
    case 'insert':
      return 'INSERT 0 0';
    default:
      return verb === 'SELECT' || verb === 'COPY' ? `${verb} 0` : verb === 'REASSIGN' ? 'REASSIGN OWNED' : verb;
  }
}
