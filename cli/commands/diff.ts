import { defineCommand, ExitStatus } from '../command.js';
import { limitHeapGrowth } from '../limit-garbage.js';
import { formatWarning } from '../output/messages.js';
import { ProgressLine } from '../output/progress-line.js';
import { writeResult } from '../output/standard-output.js';
import { REPORT_OPTIONS } from '../settings/rehearsal.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';

const pattern = { type: 'string', repeatable: true } as const;

export const diffCommand = defineCommand({
  name: 'diff',
  operands: { usage: '[from] [to]', min: 0, max: 2 },
  summary: 'Compare snapshots, databases, URLs, dumps and migrations',
  options: {
    ...REPORT_OPTIONS,
    'exit-code': { type: 'boolean', default: false, describe: 'Exit with 4 if there is a difference' },
    'schema-only': { type: 'boolean', alias: 's', describe: 'No rows (default: only against a folder of migrations)' },
    table: { ...pattern, alias: 't', describe: 'Only these tables and views (a pattern)' },
    'exclude-table': { ...pattern, alias: 'T', describe: 'Not these tables' },
    'exclude-table-data': { ...pattern, describe: "Not these tables' rows" },
    schema: { ...pattern, alias: 'n', describe: 'Only these schemas' },
    owner: { type: 'boolean', default: true, describe: 'Compare owners; --no-owner leaves them out' },
    privileges: { type: 'boolean', default: true, describe: 'Compare grants; --no-privileges leaves them out' },
    'lock-wait-timeout': { type: 'string', describe: 'Fail if the tables are not locked in this time, as in 30s' },
    ...TARGET_OPTIONS,
  },
  examples: [
    ['pgkit diff snapshot:before --rows 5', 'What has happened since'],
    ['pgkit diff prisma/migrations "$PRODUCTION" --exit-code', 'Has production drifted?'],
    ['pgkit diff db:main db:feature --format markdown', 'For a pull request'],
  ],

  async run({ operands: [from, to], settings, signal }) {
    limitHeapGrowth();
    const [{ diff }, { formatDifference, isEmpty }, progress] = await Promise.all([
      import('../../lib/diff/diff.js'),
      import('../output/difference.js'),
      ProgressLine.start(),
    ]);
    const { rows, table, schema, owner, privileges } = settings;
    progress.show(() => 'Comparing');
    const difference = await diff(from, to, {
      ...targetOf(settings),
      ...{ rows, table, schema, owner, privileges, signal },
      schemaOnly: settings['schema-only'],
      excludeTable: settings['exclude-table'],
      excludeTableData: settings['exclude-table-data'],
      lockWaitTimeout: settings['lock-wait-timeout'],
      onWarning: (warning) => progress.print(process.stderr, formatWarning(warning)),
    }).finally(() => progress.stop());
    await writeResult(formatDifference(difference, settings.format), signal);
    return settings['exit-code'] && !isEmpty(difference) ? ExitStatus.found : ExitStatus.done;
  },
});
