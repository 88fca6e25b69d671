import { PgkitError } from '../../lib/errors.js';
import type { ImportOptions, ImportResult } from '../../lib/import/import-types.js';
import type { Source } from '../../lib/input/source-type.js';
import { isUrl } from '../../lib/input/source-url.js';
import { defineCommand, ExitStatus } from '../command.js';
import { limitHeapGrowth } from '../limit-garbage.js';
import { formatAdvice, formatFailures, formatProgress, formatSummary } from '../output/import-report.js';
import { formatWarning } from '../output/messages.js';
import { checkWritable } from '../output/output-file.js';
import { printable, printableLines, shellWord } from '../output/printable.js';
import { ProgressLine } from '../output/progress-line.js';
import { writeReport } from '../output/report-file.js';
import { formatMasks, formatRowCounts } from '../output/subset-report.js';
import { COMPAT_OPTIONS, compatOf } from '../settings/compat.js';
import type { Settings } from '../settings/option-spec.js';
import { PULL_OPTIONS, pullOf } from '../settings/pull.js';
import { REHEARSAL_OPTIONS, rehearsalOf } from '../settings/rehearsal.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';
import { sourcesOf } from '../sources.js';

export const importCommand = defineCommand({
  name: 'import',
  operands: { usage: '<file|folder|url|->...', min: 1, max: Infinity },
  summary: 'Import dumps, migrations or a live database, all or nothing',
  options: {
    ...COMPAT_OPTIONS,
    compat: { ...COMPAT_OPTIONS.compat, default: 'pg-dump' },
    'on-error': {
      type: 'string',
      choices: ['stop', 'continue'],
      default: 'stop',
      describe: 'Keep nothing, or load all that does not fail',
    },
    'dry-run': {
      type: 'boolean',
      default: false,
      describe: "Do everything and keep nothing; from a URL, count each table's rows",
    },
    jobs: { type: 'integer', alias: 'j', describe: 'Sessions that fill a new or empty database (default: the cores)' },
    replace: { type: 'boolean', default: false, describe: 'Replace a database that holds tables' },
    'keep-history': {
      type: 'boolean',
      default: false,
      describe: 'Record every change from now on, for queries of the past',
    },
    list: { type: 'boolean', default: false, describe: "Print a dump's contents, and import nothing" },
    'schema-only': { type: 'boolean', default: false, describe: 'No rows' },
    'data-only': { type: 'boolean', default: false, describe: 'Only rows, and the values of sequences' },
    table: { type: 'string', alias: 't', repeatable: true, describe: 'Only these tables and views; * and ? are wild' },
    'exclude-table-data': { type: 'string', repeatable: true, describe: "Not these tables' rows" },
    owner: { type: 'boolean', default: true, describe: 'Set owners; --no-owner leaves them out' },
    privileges: { type: 'boolean', default: true, describe: 'Grant privileges; --no-privileges leaves them out' },
    encoding: { type: 'string', describe: 'Such as LATIN2 or SJIS (default: as declared, or detected)' },
    variable: {
      type: 'string',
      alias: 'v',
      repeatable: true,
      describe: 'NAME=VALUE: a psql variable, or a placeholder of a migration',
    },
    placeholders: {
      type: 'boolean',
      default: true,
      describe: "Fill a migration tool's placeholders; --no-placeholders leaves them as text",
    },
    to: { type: 'string', describe: 'The last migration to apply, by its version or name' },
    seed: { type: 'boolean', default: true, describe: "Run a Supabase project's seed; --no-seed leaves it out" },
    report: { type: 'path', describe: 'Write each adaptation to this file, as JSON' },
    templater: {
      type: 'boolean',
      default: true,
      describe: 'Send runs of INSERTs as COPY; --no-templater turns it off',
    },
    ...REHEARSAL_OPTIONS,
    ...PULL_OPTIONS,
    ...TARGET_OPTIONS,
  },
  examples: [
    ['pgkit import schema.sql data.sql.gz', 'Several files, in order'],
    ['pg_dump shop | pgkit import -', 'From standard input'],
    ['pgkit import .', "A project's pending migrations"],
    ['pgkit import . --rehearse --fail-on rewrite,data-loss', 'See what they would do, and change nothing'],
    ['pgkit import "$PRODUCTION" --replace --sample customer=1% --mask auto', 'A small, masked copy'],
  ],

  async run({ operands, settings, hasFlag, signal }) {
    if (settings.where?.length || settings.sample?.length || settings.rehearse) limitHeapGrowth();
    if (settings.report !== undefined) checkWritable(settings.report, operands);
    const sources = sourcesOf(operands);
    const rehearsing = rehearsalOf(settings, hasFlag);
    if (rehearsing && settings.list) throw new PgkitError('usage', '--rehearse cannot be combined with --list');
    if (settings.list) return list(sources, signal);
    const { jobs, replace, table, owner, privileges, encoding, placeholders, to, seed } = settings;
    const [{ runImport }, { isMigrationFolder }, progress] = await Promise.all([
      import('../../lib/import/run-import.js'),
      import('../../lib/import/inputs.js'),
      ProgressLine.start(),
    ]);
    const urls = operands.filter(isUrl);
    let importStarted: number | undefined;
    const options: ImportOptions = {
      ...targetOf(settings),
      ...compatOf(settings),
      // A settings file has these for the pulls among a project's imports.
      ...pullOf(settings, (name) => urls.length > 0 || hasFlag(name)),
      ...{ jobs, replace, table, owner, privileges, encoding, placeholders, to, seed },
      keepHistory: settings['keep-history'],
      schemaOnly: settings['schema-only'],
      dataOnly: settings['data-only'],
      excludeTableData: settings['exclude-table-data'],
      variables: Object.fromEntries((settings.variable ?? []).map(assignment)),
      onError: settings['on-error'],
      dryRun: settings['dry-run'],
      templater: settings.templater,
      signal,
      onWarning: (warning) => progress.print(process.stderr, formatWarning(warning)),
      onMask: (report) => progress.print(process.stderr, formatMasks(report)),
      onEcho: (text) => progress.print(process.stdout, printableLines(text)),
      onProgress(state) {
        if (state.phase === 'importing') importStarted ??= performance.now();
        progress.show(() => formatProgress(state, (performance.now() - (importStarted ?? 0)) / 1000));
      },
    };
    const unmasked = operands.find((operand) => !isUrl(operand) && !isMigrationFolder(operand));
    if (settings.mask?.length && unmasked !== undefined && (urls.length > 0 || !hasFlag('mask')))
      options.onWarning?.({ message: `${unmasked} is imported as it is: masks act only on a source that is a URL` });
    if (rehearsing) {
      const [{ rehearseImport }, { reportRehearsal }] = await Promise.all([
        import('../../lib/rehearse/rehearse.js'),
        import('../report-rehearsal.js'),
      ]);
      progress.show(() => 'Making a branch');
      const rehearsal = await rehearseImport(sources, {
        ...options,
        rows: rehearsing.rows,
        // A settings file has these for real imports.
        ...{ keepHistory: hasFlag('keep-history'), replace: hasFlag('replace'), dryRun: hasFlag('dry-run') },
        onEcho: (text) => progress.print(process.stderr, printableLines(text)),
      }).finally(() => progress.stop());
      const adaptations = rehearsal.statements.flatMap(({ adaptations, file = '', line = 1 }) =>
        adaptations.map((adaptation) => ({ ...adaptation, file, line })),
      );
      if (settings.report !== undefined) writeReport(settings.report, adaptations, 'The database was not changed.');
      return reportRehearsal(rehearsal, rehearsing, signal);
    }
    let result: ImportResult;
    try {
      if (settings['dry-run'] && urls.length === operands.length) {
        const { previewPull } = await import('../../lib/import/pull/preview.js');
        for (const url of urls) progress.print(process.stdout, formatRowCounts(await previewPull(url, options)));
        return ExitStatus.done;
      }
      result = await runImport(sources, options);
    } catch (error) {
      const { isWorthGoingOn } = await import('../../lib/import/advice.js');
      const mayGoOn = settings['on-error'] === 'stop' && !operands.some(isMigrationFolder);
      if (mayGoOn && error instanceof PgkitError && isWorthGoingOn(error)) {
        error.hint = [error.hint, 'pass --on-error continue to load everything else'].filter(Boolean).join('\n');
      }
      throw error;
    } finally {
      progress.stop();
    }
    process.stderr.write(formatFailures(result));
    process.stdout.write(formatSummary(result, settings['dry-run'], operands.every(isMigrationFolder)));
    const { adviseOnEngine } = await import('../../lib/import/engine-advice.js');
    process.stdout.write(formatAdvice(adviseOnEngine(result), settings['data-dir']));
    if (!settings['dry-run']) process.stdout.write(suggestQuery(result, settings));
    if (settings.report !== undefined)
      writeReport(settings.report, result.adaptations, 'The import itself went as it says above.');
    return result.failureCount > 0 ? ExitStatus.partial : ExitStatus.done;
  },
});

function assignment(given: string): [string, string] {
  const [, name, value = ''] = /^([\w.:\u0080-\uffff-]+)=(.*)$/s.exec(given) ?? [];
  if (name === undefined) throw new PgkitError('usage', '-v takes NAME=VALUE');
  return [name, value];
}

async function list(sources: Source[], signal: AbortSignal): Promise<number> {
  if (sources.some(isUrl))
    throw new PgkitError('usage', '--list reads a file', { hint: '--dry-run lists the tables of a URL' });
  const { listDump } = await import('../../lib/import/list-dump.js');
  for (const source of sources) {
    for await (const { type, schema, name, owner } of listDump(source, {
      signal,
      onWarning: (warning) => process.stderr.write(formatWarning(warning)),
    }))
      process.stdout.write(`${[type, schema, name, owner].map(printable).join('\t')}\n`);
  }
  return ExitStatus.done;
}

function suggestQuery({ tables, target, database }: ImportResult, settings: Settings<typeof TARGET_OPTIONS>): string {
  const table = tables.find((name) => !/migrations$|schema_history$/.test(name));
  if (table === undefined) return '';
  const flags = {
    '--data-dir': settings['data-dir'],
    '--url': settings.url && `${target.slice(0, target.lastIndexOf('/'))}/${encodeURIComponent(database)}`,
    '-d': settings.url !== undefined || database === 'postgres' ? undefined : database,
  };
  const words = Object.entries(flags).flatMap(([flag, value]) => (value === undefined ? [] : [flag, shellWord(value)]));
  return `Try: ${['pgkit query', ...words, shellWord(`SELECT * FROM ${table} LIMIT 10`)].join(' ')}\n`;
}
