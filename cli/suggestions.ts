import { likelyMeant } from '../lib/nearest.js';
import type { Command } from './command.js';
import { flagsOf } from './settings/option-spec.js';

/** What other tools call the same thing. */
const OTHER_COMMAND_NAMES = new Map(
  Object.entries({
    up: 'start',
    down: 'stop',
    ps: 'status',
    psql: 'shell',
    console: 'shell',
    restore: 'import',
    pull: 'import',
    migrate: 'import',
    export: 'dump',
    backup: 'dump',
    sql: 'query',
    exec: 'query',
    restart: 'stop, and then pgkit start',
  }),
);
const OTHER_FLAG_NAMES = new Map(
  Object.entries({ db: 'database', dbname: 'database', output: 'out', force: 'yes', json: 'format', preset: 'compat' }),
);

export function suggestCommand(given: string, commands: readonly Command[]): string | undefined {
  const names = commands.map(({ name }) => name);
  const meant = OTHER_COMMAND_NAMES.get(given) ?? likelyMeant(given, names);
  return meant && `did you mean pgkit ${meant}?`;
}

/** `given` has its dashes. */
export function suggestFlag(given: string, command: Command): string | undefined {
  const name = given.replace(/^--?/, '');
  const names = flagsOf(command.options).flatMap(([own, spec]) => (spec.default === true ? [own, `no-${own}`] : own));
  const meant = names.find((own) => own === OTHER_FLAG_NAMES.get(name)) ?? likelyMeant(name, names);
  return meant && `did you mean --${meant}${name === 'json' ? ' json' : ''}?`;
}
