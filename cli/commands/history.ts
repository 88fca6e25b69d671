import type { Warning } from '../../lib/engine/target-options.js';
import { PgkitError } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { formatWarning } from '../output/messages.js';
import { counted, megabytes, printable } from '../output/printable.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';

const SECONDS = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

export const historyCommand = defineCommand({
  name: 'history',
  operands: { usage: '[on|off|prune]', min: 0, max: 1, words: ['on', 'off', 'prune'] },
  summary: "Show, start, end or prune a database's history",
  options: {
    'older-than': { type: 'string', describe: 'For prune: an age such as 30m, 12h or 7d' },
    ...TARGET_OPTIONS,
  },
  examples: [
    ['pgkit history prune --older-than 7d', 'Keep a week'],
    ['pgkit history off', 'Stop recording, and delete what was recorded'],
  ],

  async run({ operands: [action], settings, signal }) {
    if (action !== undefined && !['on', 'off', 'prune'].includes(action))
      throw new PgkitError('usage', `unknown action "${action}": the actions are on, off and prune`);
    const age = action === 'prune' ? secondsIn(settings['older-than']) : 0;
    const [{ openEngine }, { Recording }] = await Promise.all([
      import('../../lib/engine/open-engine.js'),
      import('../../lib/history/recording.js'),
    ]);
    const onWarning = (warning: Warning): void => void process.stderr.write(formatWarning(warning));
    const engine = await openEngine({ ...targetOf(settings), signal, onWarning }, { mustExist: action !== 'on' });
    const status = await Recording.with(engine, engine.database, signal, async (recording) => {
      if (action === 'on') await recording.turnOn();
      if (action === 'off') await recording.turnOff();
      if (action === 'prune') process.stdout.write(`Forgot ${counted(await recording.prune(age), 'row version')}.\n`);
      return recording.status();
    }).finally(() => engine.close());
    const kept = status ? `keeps history since ${status.began} (${megabytes(status.bytes)})` : 'keeps no history';
    process.stdout.write(`The database ${printable(engine.database)} ${kept}.\n`);
    return ExitStatus.done;
  },
});

function secondsIn(age: string | undefined): number {
  const [, count, unit] = /^(\d{1,6}(?:\.\d+)?) ?([smhdw])$/.exec(age ?? '') ?? [];
  if (unit === undefined) throw new PgkitError('usage', 'prune needs --older-than, with an age such as 30m, 12h or 7d');
  return Number(count) * SECONDS[unit as keyof typeof SECONDS];
}
