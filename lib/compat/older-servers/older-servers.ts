import type { Draft } from '../draft.js';
import { arrayFunctions } from './array-functions.js';
import { factorials } from './factorials.js';
import { childGeneratedColumns } from './generated-columns.js';
import { idleClauses } from './idle-clauses.js';
import { notNullNames } from './not-null-names.js';
import { replacedObjects } from './replaced-objects.js';
import { reservedNames } from './reserved-names.js';
import { roleOptions, rulePrivilege } from './roles.js';
import { functionAttributes, languageNames } from './routines.js';
import { removedSettings } from './settings.js';
import { storageOptions } from './storage-options.js';
import { viewRules } from './view-rules.js';

/**
 * First come those that give a statement today's spelling, and last of them the one that needs all else to parse. The
 * rest wrap it, and leave the decision to the server.
 */
const EXAMINERS: ((draft: Draft) => Promise<void>)[] = [
  roleOptions,
  rulePrivilege,
  functionAttributes,
  languageNames,
  removedSettings,
  idleClauses,
  storageOptions,
  factorials,
  reservedNames,
  replacedObjects,
  arrayFunctions,
  childGeneratedColumns,
  viewRules,
  notNullNames,
];

/** What an earlier release of PostgreSQL accepted, and this server does not. */
export async function olderServers(draft: Draft): Promise<void> {
  if (draft.action('version') === 'run') return;
  for (const examine of EXAMINERS) {
    draft.reread();
    if (!draft.isSettled) await examine(draft);
  }
}
