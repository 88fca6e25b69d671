import { defineCommand, ExitStatus } from '../command.js';
import { summariseAdaptations } from '../output/adaptation-summary.js';
import { formatWarning } from '../output/messages.js';
import { printable } from '../output/printable.js';
import { RESULT_FORMATS } from '../output/result-printer.js';
import { COMPAT_OPTIONS, compatOf } from '../settings/compat.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';

export const shellCommand = defineCommand({
  name: 'shell',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Type SQL at a prompt, or run it from standard input',
  options: {
    format: {
      type: 'string',
      choices: RESULT_FORMATS,
      default: 'table',
      isFlagOnly: true,
      describe: 'How to print rows',
    },
    ...COMPAT_OPTIONS,
    compat: { ...COMPAT_OPTIONS.compat, default: 'strict' },
    ...TARGET_OPTIONS,
  },
  sharesSettingsOf: 'serve',
  examples: [
    ['pgkit shell', 'A prompt; \\? lists its commands'],
    ['pgkit shell < fix.sql', 'Statement by statement, up to the first error'],
  ],

  async run({ settings, signal }) {
    const [{ resolvePreset }, { openEngine }, { ShellSession }, { Shell }] = await Promise.all([
      import('../../lib/compat/presets.js'),
      import('../../lib/engine/open-engine.js'),
      import('../shell/shell-session.js'),
      import('../shell/shell.js'),
    ]);
    const preset = await resolvePreset(compatOf(settings), 'strict');
    const onWarning = (warning: { message: string }): void => void process.stderr.write(formatWarning(warning));
    const engine = await openEngine({ ...targetOf(settings), signal, onWarning });
    try {
      const session = await ShellSession.open(engine, {
        ...{ preset, signal, onWarning, database: engine.database, application: 'pgkit shell' },
        onAdaptation: (adaptation) =>
          process.stderr.write(`Adapted: ${summariseAdaptations([adaptation]).trimStart()}`),
      });
      const isInteractive = process.stdin.isTTY;
      const shell = new Shell(session, settings.format, signal, isInteractive);
      try {
        if (isInteractive) {
          const version = session.current.connection.parameters.get('server_version') ?? '';
          process.stdout.write(
            `${printable(`PostgreSQL ${version} (${engine.label})`)}. \\? lists the commands, \\q leaves.\n`,
          );
          await (await import('../shell/interact.js')).interact(shell, signal);
        } else await shell.runStream('stdin', process.stdin);
      } finally {
        await session.close();
      }
    } finally {
      await engine.close();
    }
    return ExitStatus.done;
  },
});
