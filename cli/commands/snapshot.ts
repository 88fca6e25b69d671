import { PgkitError } from '../../lib/errors.js';
import type { Snapshot } from '../../lib/snapshot/snapshots.js';
import { defineCommand, ExitStatus } from '../command.js';
import { formatWarning } from '../output/messages.js';
import { counted, megabytes, printable } from '../output/printable.js';
import { TableWriter } from '../output/table-writer.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';

const TEXT = 25;

export const snapshotCommand = defineCommand({
  name: 'snapshot',
  operands: {
    usage: 'save|restore|delete <name>, or list',
    min: 1,
    max: 2,
    words: ['save', 'restore', 'delete', 'list'],
  },
  summary: 'Save a database, and go back to it in a moment',
  options: {
    as: { type: 'string', describe: 'For restore: make this database, and leave the original alone' },
    replace: { type: 'boolean', default: false, describe: 'Save over a snapshot, or restore --as over a database' },
    ...TARGET_OPTIONS,
    url: { type: 'string', describe: 'Refused: snapshots are for the embedded engine' },
  },
  examples: [
    ['pgkit snapshot save before-migration', 'Keep a copy'],
    ['pgkit snapshot restore before-migration --as experiment', 'Branch from it'],
  ],

  async run({ operands: [action = '', name], settings, signal }) {
    const wrong = (message: string): PgkitError =>
      new PgkitError('usage', message, { hint: 'see pgkit snapshot --help' });
    if (!['save', 'restore', 'delete', 'list'].includes(action))
      throw wrong(`unknown action "${action}": the actions are save, restore, list and delete`);
    if ((name === undefined) !== (action === 'list'))
      throw wrong(`snapshot ${action} takes ${action === 'list' ? 'no' : 'a'} name`);
    if (settings.as !== undefined && action !== 'restore') throw wrong('--as is for restore');
    if (settings.url !== undefined) throw wrong('snapshots are for the embedded engine, not for --url');
    const options = {
      ...targetOf(settings),
      signal,
      onWarning: (warning: { message: string }) => void process.stderr.write(formatWarning(warning)),
    };
    const { openEngine } = await import('../../lib/engine/open-engine.js');
    const [engine, { Snapshots }] = await Promise.all([
      openEngine(options, { mustExist: true }),
      import('../../lib/snapshot/snapshots.js'),
    ]);
    try {
      const snapshots = new Snapshots(engine, options);
      if (name === undefined) {
        process.stdout.write(
          formatList((await snapshots.list()).filter(({ database }) => database === (settings.database ?? database))),
        );
        return ExitStatus.done;
      }
      const target = settings.as ?? engine.database;
      if (action === 'save') await snapshots.save(name, settings.replace);
      else if (action === 'restore') await snapshots.restore(name, target, settings.replace);
      else await snapshots.delete(name);
      const done = {
        save: `Saved the database ${target} as ${name}.`,
        restore: `Restored ${name} as the database ${target}.`,
      }[action];
      const { disconnected } = snapshots;
      process.stdout.write(`${printable(done ?? `Deleted the snapshot ${name}.`)}\n`);
      if (disconnected > 0)
        process.stdout.write(`${counted(disconnected, 'client')} of ${printable(target)} must connect again.\n`);
      return ExitStatus.done;
    } finally {
      await engine.close();
    }
  },
});

function formatList(snapshots: Snapshot[]): string {
  const table = new TableWriter(['name', 'database', 'saved', 'size'].map((name) => ({ name, typeOid: TEXT })));
  const rows = snapshots.map(({ name, database, savedAt, bytes }) => [
    name,
    database,
    savedAt.replace(/\.\d+Z$/, 'Z'),
    megabytes(bytes),
  ]);
  return table.rows(rows) + table.end();
}
