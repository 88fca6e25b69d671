import type { Connection } from '../../engine/connection.js';
import type { Adapter } from '../adapt/adapter.js';
import type { ImportContext } from '../import-context.js';
import type { DatabaseUndo } from '../undo/database-undo.js';
import type { ScriptBlock } from './script-block.js';
import type { StatementWatcher } from './statement-watcher.js';

/** What every way of sending works with. */
export interface SessionParts {
  readonly connection: Connection;
  readonly context: ImportContext;
  readonly adapter: Adapter;
  readonly undo: DatabaseUndo;
  readonly block: ScriptBlock;
  readonly watcher: StatementWatcher | undefined;
}
