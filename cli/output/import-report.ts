import type { EngineAdvice } from '../../lib/import/engine-advice.js';
import type { ImportProgress, ImportResult } from '../../lib/import/import-types.js';
import { summariseAdaptations } from './adaptation-summary.js';
import { formatError, formatPlace, headline } from './messages.js';
import { counted, printable, shellWord } from './printable.js';

const ROOT_CAUSES_IN_FULL = 20;
const KNOCK_ONS_SHOWN = 50;

const PHASES = { starting: 'Starting PostgreSQL', committing: 'Committing', analysing: 'Analysing tables' };

export function formatProgress({ phase, bytesRead, bytesTotal, table, rows }: ImportProgress, seconds: number): string {
  if (phase !== 'importing') return PHASES[phase];
  const parts = [
    bytesTotal ? `${Math.min(100, Math.floor((100 * bytesRead) / bytesTotal))}%` : `${(bytesRead / 1e6).toFixed(1)} MB`,
  ];
  if (table !== undefined)
    parts.push(
      printable(table),
      counted(rows, 'row'),
      `${counted(Math.round(rows / Math.max(seconds, 0.1)), 'row')}/s`,
    );
  return `Importing ${parts.join('  ')}`;
}

export function formatFailures({ failures, failureCount }: ImportResult): string {
  const brief = ({ error }: ImportResult['failures'][number]): string =>
    `${error.location ? `${formatPlace(error.location)}: ` : ''}${headline(error)}`;
  const roots = failures.filter(({ cause }) => !cause);
  const knockOns = failures.filter(({ cause }) => cause).slice(0, KNOCK_ONS_SHOWN);
  const parts = roots.map((failure, index) =>
    index < ROOT_CAUSES_IN_FULL ? formatError(failure.error) : `error: ${brief(failure)}\n`,
  );
  if (knockOns.length > 0) parts.push('These follow from the errors above:\n');
  for (const failure of knockOns) {
    const origin = failure.cause?.location;
    parts.push(`  ${brief(failure)}${origin ? `, because of ${formatPlace(origin)}` : ''}\n`);
  }
  const unlisted = failureCount - roots.length - knockOns.length;
  return parts.join('') + (unlisted > 0 ? `... and ${counted(unlisted, 'more error')}\n` : '');
}

export function formatSummary(
  { tables, rows, seconds, database, databases, migrations, target, failureCount, adaptations }: ImportResult,
  dryRun: boolean,
  isFolder: boolean,
): string {
  if (tables.length + rows + migrations.length + failureCount + adaptations.length === 0 && isFolder)
    return 'No migration is pending.\n';
  const amount = `${counted(tables.length, 'table')} and ${counted(rows, 'row')}`;
  const names = databases.length > 1 ? `databases ${databases.join(', ')}` : `database ${database}`;
  const place = printable(
    databases.length <= 1 && target.startsWith('postgresql://') && target.endsWith(`/${database}`)
      ? target
      : `${names} (${target})`,
  );
  const lines = [
    dryRun
      ? `Dry run: would import ${amount} into ${place}. Nothing was kept (${seconds.toFixed(1)} s).`
      : `Imported ${amount} into ${place} in ${seconds.toFixed(1)} s.`,
  ];
  if (migrations.length > 0) {
    const last = printable(migrations.at(-1) ?? '');
    lines.push(`${dryRun ? 'Pending' : 'Applied'}: ${counted(migrations.length, 'migration')}, up to ${last}.`);
    if (dryRun) lines.push(migrations.map((name) => `  ${printable(name)}`).join('\n'));
  }
  if (adaptations.length > 0) lines.push(`Adapted:\n${summariseAdaptations(adaptations).trimEnd()}`);
  if (failureCount > 0) lines.push(`Left out: ${counted(failureCount, 'statement')} that failed, listed above.`);
  return `${lines.join('\n')}\n`;
}

export function formatAdvice(advice: EngineAdvice[], dataDir: string | undefined): string {
  const folder = dataDir === undefined ? '' : ` --data-dir ${shellWord(dataDir)}`;
  const lines = advice.flatMap(({ message, switchTo, isMissing, needsNewImport }) => {
    if (switchTo === undefined) return printable(message);
    const install = isMissing ? `pgkit engine install ${switchTo} && ` : '';
    if (needsNewImport) {
      const again = `import again, into a new --data-dir, with --postgres ${shellWord(switchTo)}`;
      return [printable(message), `  To get what was left out too, ${again}`];
    }
    return [printable(message), `  To run on it: ${install}pgkit engine switch ${shellWord(switchTo)}${folder}`];
  });
  return lines.map((line) => `${line}\n`).join('');
}
