import path from 'node:path';
import { PgkitError } from '../../../errors.js';
import type { Folder } from '../folder.js';
import type { Tool } from '../tool.js';

const SCRIPT = /^([^/]*\.(?:sql|psql|pgsql)(?:\.(?:gz|xz|zst|bz2))?)$/i;
const UNDOES = /(?:^|[._-])(?:down|undo|rollback)\.sql$|\.undo\./i;
const UNDO_SECTION =
  /^--[ \t]*(?:\+(?:goose|migrate) down|migrate:down|down migration|\/\/ ?@undo)\b|^---- create above/im;
const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

/** Scripts that belong to no tool, such as those that Docker runs when it makes a database. */
export const plain: Tool = {
  name: 'plain',
  recognise: () => [],
  read(folder) {
    refuseShellScripts(folder);
    const migrations = folder
      .migrations(SCRIPT, () => ({ inTransaction: false }))
      .filter(({ key }) => !UNDOES.test(key))
      .sort((left, right) => inNaturalOrder(left.key, right.key));
    // Run whole, such a file would undo itself.
    const twoWay = migrations.find(({ key }) => UNDO_SECTION.test(folder.text(key)));
    if (twoWay) {
      const message = `${twoWay.file} has a section that undoes it, in a layout that pgkit does not know`;
      throw new PgkitError('refused', message, { hint: 'run its tool with pgkit run' });
    }
    const others = folder.matching(/\.down\.sql$/).map((name) => folder.pathOf(name));
    return { history: undefined, migrations, others, usesPsql: true };
  },
};

/** Docker runs these in their turn. One that calls no client of PostgreSQL leaves the data alone. */
function refuseShellScripts(folder: Folder): void {
  const isForDocker = path.basename(path.resolve(folder.path)).toLowerCase().includes('init');
  const script = folder
    .matching(/^[^/]*\.sh$/)
    .find((name) => (isForDocker || /^\d/.test(name)) && /\b(?:psql|pg_restore)\b/.test(folder.text(name)));
  if (script === undefined) return;
  throw new PgkitError('refused', `${folder.pathOf(script)} is a shell script that changes the database`, {
    hint: 'run it with pgkit run; or, to do without it, name the SQL files in place of the folder',
  });
}
