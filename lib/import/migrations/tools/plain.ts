import { PgkitError } from '../../../errors.js';
import type { Migration } from '../migration.js';
import { naturalOrder } from '../natural-order.js';
import { leftToTool } from '../refusal.js';
import type { Tool } from '../tool.js';
import { passOverShellScripts } from './plain/shell-scripts.js';

const SCRIPT = /^([^/]*\.(?:sql|psql|pgsql)(?:\.(?:gz|xz|zst|bz2))?)$/i;
const UNDOES = /(?:^|[._-])(?:down|undo|rollback)\.sql$|\.undo\./i;
const UNDO_SECTION =
  /^--[ \t]*(?:\+(?:goose|migrate) down|migrate:down|down migration|\/\/ ?@undo)\b|^---- create above/im;
const inNaturalOrder = naturalOrder();

/** Scripts that belong to no tool, such as those that Docker runs when it makes a database. */
export const plain: Tool = {
  name: 'plain',
  recognise: () => [],
  read(folder) {
    const warnings = passOverShellScripts(folder);
    const all = folder
      .migrations(SCRIPT, () => ({ inTransaction: false }))
      .sort((left, right) => inNaturalOrder(left.key, right.key));
    const migrations = all.filter(({ key }) => !UNDOES.test(key));
    refuseGaps(all, migrations);
    // Run whole, such a file would undo itself.
    const twoWay = migrations.find(
      ({ key }) => UNDO_SECTION.test(folder.text(key)) || hasDownHeading(folder.text(key)),
    );
    if (twoWay) throw leftToTool(`${twoWay.file} has a section that undoes it, in a layout that pgkit does not know`);
    const others = folder.matching(/\.down\.sql$/).map((name) => folder.pathOf(name));
    return { history: undefined, migrations, others, warnings, usesPsql: true };
  },
};

/** Play's `!Downs`, and a plain "Down" after an "Up", with statements under it. */
function hasDownHeading(text: string): boolean {
  const lines = text.split('\n').map((line) => line.trim().toLowerCase());
  const headings = lines.map((line) => (/^(?:--|#)/.test(line) ? line.replace(/[^a-z]|migrat(?:e|ion)/g, '') : ''));
  const up = headings.findIndex((heading) => /^ups?$/.test(heading));
  const down = headings.findIndex((heading, index) => index > up && /^downs?$/.test(heading));
  return up >= 0 && down >= 0 && lines.slice(down).some((line) => /^(?:drop|alter|delete|truncate)\s/.test(line));
}

/** A file such as 003_thumbs_down.sql has a number of its own in the sequence, so its name may mislead. */
function refuseGaps(all: Migration[], forward: Migration[]): void {
  const numberOf = ({ key }: Migration): string | undefined => /^\d+/.exec(key)?.[0];
  const numbers = new Set(forward.map(numberOf));
  const last = all.findLastIndex((each) => forward.includes(each) && numberOf(each) !== undefined);
  const doubtful = all.find((each, index) => index < last && numberOf(each) && !numbers.has(numberOf(each)));
  if (!doubtful) return;
  throw new PgkitError('refused', `${doubtful.file} is named like an undo script, and numbered like a migration`, {
    hint: 'rename it if it is to run, or else move it away',
  });
}
