import path from 'node:path';
import type { Connection } from '../../../engine/connection.js';
import type { Folder } from '../folder.js';
import type { Layout, Migration, Script } from '../migration.js';
import type { Tool } from '../tool.js';
import { changelogsIn, readChangelogs } from './liquibase/changelogs.js';
import { checksumOf } from './liquibase/checksum.js';
import { isFormatted, readChangesets, type Changeset } from './liquibase/formatted-sql.js';
import { guardFor, historyOf } from './liquibase/history.js';
import { meetsPreconditions } from './liquibase/preconditions.js';
import { Properties } from './liquibase/properties.js';

/** Each changeset is a migration. No context or label is chosen, so all run that do not insist on one. */
export const liquibase: Tool = {
  name: 'Liquibase',
  recognise(folder) {
    const formatted = folder.matching(/\.sql$/i).filter((name) => folder.has(name) && isFormatted(folder.text(name)));
    return formatted.length > 0 || changelogsIn(folder).length > 0 ? formatted : undefined;
  },
  read,
};

function read(folder: Folder): Layout {
  const properties = new Properties();
  const changesets: Changeset[] = [];
  const { files, skipped, root } = readChangelogs(folder, properties);
  const pathOf = (file: string): string => folder.pathOf(path.relative(folder.path, file));
  for (const file of files) {
    const name = path.relative(folder.path, file);
    changesets.push(...readChangesets(pathOf(file), folder.text(name), properties));
  }
  // A row names its file from the root of Liquibase's search path. With another name, the tool would run it again.
  const isPlaced = root !== undefined || changesets.every(({ logicalPath }) => logicalPath !== undefined);
  const fileNameOf = ({ logicalPath, file }: Changeset): string =>
    logicalPath ?? path.relative(root ?? folder.path, file).replaceAll(path.sep, '/');
  const entries = changesets.map((changeset) => ({ ...changeset, fileName: fileNameOf(changeset), wasRun: true }));
  const migrations = entries.map((entry): Migration => {
    const { file, line, sql, fileName, id, author, inTransaction, runsOnChange, runsAlways } = entry;
    // A rollback, a comment or a precondition may be added to a changeset that has run.
    const counted = sql.split('\n').filter((each) => !/^\s*(?:--|$)/.test(each));
    const bytes = Buffer.from(counted.join('\n').trimEnd(), 'latin1');
    const isNeeded = async (connection: Connection): Promise<boolean> =>
      (entry.wasRun = await meetsPreconditions(connection, entry, properties));
    return {
      ...{ key: `${fileName}::${id}::${author}`, file, bytes, inTransaction, isNeeded },
      name: `${path.relative(folder.path, file)}::${id}`,
      script: Buffer.from('\n'.repeat(line - 1) + sql, 'latin1'),
      isRepeatable: runsOnChange || runsAlways,
      sharedChecksum: runsOnChange
        ? () => checksumOf(properties.expand(Buffer.from(entry.written, 'latin1').toString(), file))
        : undefined,
    };
  });
  const always = migrations.filter((_, index) => entries[index]?.runsAlways);
  const guard: Script[] = isPlaced ? [] : [{ file: folder.path, script: guardFor(entries) }];
  return {
    migrations,
    history: isPlaced ? historyOf(new Map(migrations.map(({ key }, index) => [key, entries[index]]))) : undefined,
    others: [...files, ...skipped].map(pathOf),
    scriptsAt({ when, done, isNew }) {
      if (when === 'start') return isNew ? guard : [];
      return when === 'end' ? always.filter((migration) => !done.includes(migration)) : [];
    },
    placeholders: (connection, variables) => properties.filler(connection, variables),
  };
}
