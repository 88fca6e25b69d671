import fs from 'node:fs';
import path from 'node:path';
import type { Moment, Script } from '../../migration.js';
import { leftToTool } from '../../refusal.js';

const CALLBACK = /^((?:before|after|create)[A-Z][A-Za-z]*)(?:__.*)?\.[sS][qQ][lL]$/;

export function isCallback(file: string): boolean {
  return CALLBACK.test(path.basename(file));
}

/** The events of `flyway migrate`. Each migration has a session of its own here, so each gets afterConnect. */
function eventsAt({ when, migration, done }: Moment): string[] {
  const hasRepeatable = done.some((each) => each.isRepeatable);
  const afterVersioned = hasRepeatable ? [] : ['afterVersioned'];
  switch (when) {
    case 'start':
      return ['afterConnect', 'beforeValidate', 'afterValidate', 'beforeMigrate'];
    case 'before': {
      const opensRepeatables = migration?.isRepeatable && !hasRepeatable;
      const turn = opensRepeatables ? [...afterVersioned, 'beforeRepeatables'] : [];
      return [...(done.length > 0 ? ['afterConnect'] : []), ...turn, 'beforeEachMigrate'];
    }
    case 'after':
      return ['afterEachMigrate'];
    case 'end': {
      const [connect, applied] = done.length > 0 ? [['afterConnect'], ['afterMigrateApplied']] : [[], []];
      return [...connect, ...afterVersioned, ...applied, 'afterMigrate', 'afterMigrateOperationFinish'];
    }
  }
}

/** Those of one event run in the order of their descriptions. */
export function callbacksAmong(files: string[]): (moment: Moment) => Script[] {
  const eventOf = (file: string): string => CALLBACK.exec(path.basename(file))?.[1] ?? '';
  const forStatements = files.find((file) => eventOf(file).endsWith('EachMigrateStatement'));
  if (forStatements !== undefined) {
    const message = `${forStatements} is a callback for each statement, which pgkit does not run`;
    throw leftToTool(message, { command: 'flyway migrate' });
  }
  const stem = (file: string): string => path.parse(file).name;
  const scripts = files
    .toSorted((left, right) => (stem(left) < stem(right) ? -1 : 1))
    .map((file) => ({ file, script: fs.readFileSync(file) }));
  return (moment) => eventsAt(moment).flatMap((event) => scripts.filter(({ file }) => eventOf(file) === event));
}
