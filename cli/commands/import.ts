import { PgkitError } from '../../lib/errors.js';
import type { ImportResult } from '../../lib/import/import-types.js';
import { defineCommand, ExitStatus } from '../command.js';
import { formatFailures, formatProgress, formatSummary } from '../output/import-report.js';
import { formatWarning } from '../output/messages.js';
import { checkWritable } from '../output/output-file.js';
import { printableLines, shellWord } from '../output/printable.js';
import { ProgressLine } from '../output/progress-line.js';
import { writeReport } from '../output/report-file.js';
import { COMPAT_OPTIONS, compatOf } from '../settings/compat.js';
import type { Settings } from '../settings/option-spec.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';
import { sourcesOf } from '../sources.js';

export const importCommand = defineCommand({
  name: 'import',
  operands: { usage: '<file|->...', min: 1, max: Infinity },
  summary: 'Import SQL dumps, all or nothing',
  options: {
    ...COMPAT_OPTIONS,
    compat: { ...COMPAT_OPTIONS.compat, default: 'pg-dump' },
    'on-error': {
      type: 'string',
      choices: ['stop', 'continue'],
      default: 'stop',
      describe: 'Keep nothing, or load all that does not fail',
    },
    'dry-run': { type: 'boolean', default: false, describe: 'Do everything and keep nothing' },
    report: { type: 'path', describe: 'Write each adaptation to this file, as JSON' },
    templater: {
      type: 'boolean',
      default: true,
      describe: 'Send runs of INSERTs as COPY; --no-templater turns it off',
    },
    ...TARGET_OPTIONS,
  },
  examples: [
    ['pgkit import schema.sql data.sql.gz', 'Several files, in order'],
    ['pg_dump shop | pgkit import -', 'From standard input'],
  ],

  async run({ operands, settings, signal }) {
    if (settings.report !== undefined) checkWritable(settings.report, operands);
    const sources = sourcesOf(operands);
    const [{ importDump }, progress] = await Promise.all([
      import('../../lib/import/import-dump.js'),
      ProgressLine.start(),
    ]);
    let importStarted: number | undefined;
    let result: ImportResult;
    try {
      result = await importDump(sources, {
        ...targetOf(settings),
        ...compatOf(settings),
        onError: settings['on-error'],
        dryRun: settings['dry-run'],
        templater: settings.templater,
        signal,
        onWarning: (warning) => progress.print(process.stderr, formatWarning(warning)),
        onEcho: (text) => progress.print(process.stdout, printableLines(text)),
        onProgress(state) {
          if (state.phase === 'importing') importStarted ??= performance.now();
          progress.show(() => formatProgress(state, (performance.now() - (importStarted ?? 0)) / 1000));
        },
      });
    } catch (error) {
      if (
        error instanceof PgkitError &&
        error.code === 'sql' &&
        error.server?.code !== '0A000' &&
        error.location &&
        settings['on-error'] === 'stop'
      ) {
        error.hint = [error.hint, 'pass --on-error continue to load everything else'].filter(Boolean).join('\n');
      }
      throw error;
    } finally {
      progress.stop();
    }
    process.stderr.write(formatFailures(result));
    process.stdout.write(formatSummary(result, settings['dry-run']));
    if (!settings['dry-run']) process.stdout.write(suggestQuery(result, settings));
    if (settings.report !== undefined)
      writeReport(settings.report, result.adaptations, 'The import itself went as it says above.');
    return result.failureCount > 0 ? ExitStatus.partial : ExitStatus.done;
  },
});

function suggestQuery({ tables: [table], target }: ImportResult, settings: Settings<typeof TARGET_OPTIONS>): string {
  if (table === undefined) return '';
  const flags = {
    '--data-dir': settings['data-dir'],
    '--url': settings.url && target,
    '-d': settings.url ? undefined : settings.database,
  };
  const words = Object.entries(flags).flatMap(([flag, value]) => (value === undefined ? [] : [flag, shellWord(value)]));
  return `Try: ${['pgkit query', ...words, shellWord(`SELECT * FROM ${table} LIMIT 10`)].join(' ')}\n`;
}
