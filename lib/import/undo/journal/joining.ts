import type { Description } from '../../../sql/description/description.js';
import type { SettingChange } from '../../../sql/setting-change.js';
import type { Situation } from '../database-undo.js';
import type { Hazards } from '../hazards.js';

/** Whether a statement is sure to do the same in one transaction with others of which this is true as in its own. */
export function mayJoin(description: Description, { isDump, isBatch }: Situation, hazards: Hazards): boolean {
  const { traits } = description;
  if (isBatch) return true;
  if (traits.changesRows) {
    const isSensitive = isDump
      ? hazards.has('triggers', 'onCommitTables')
      : hazards.has('code', 'triggers', 'clock', 'onCommitTables');
    return !isSensitive && !traits.readsClock && traits.settingChanges.length === 0;
  }
  switch (description.kind) {
    case 'set':
      return outlastsTransaction(description.change);
    case 'query':
      return description.builtInCall !== undefined && traits.settingChanges.every(outlastsTransaction);
    case 'create':
    case 'alter':
    case 'drop':
      return (
        description.object !== 'extension' &&
        !hazards.has('eventTriggers') &&
        !traits.computesValues &&
        !traits.addsEnumValue &&
        traits.onCommitTables.length === 0
      );
    case 'grant':
    case 'revoke':
    case 'comment':
    case 'security-label':
      return !hazards.has('eventTriggers');
    default:
      return false;
  }
}

function outlastsTransaction({ name, local }: SettingChange): boolean {
  return !local && name !== 'all' && name !== 'characteristics' && !name.endsWith('transaction_read_only');
}
