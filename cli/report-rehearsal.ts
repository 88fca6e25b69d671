import { PgkitError } from '../lib/errors.js';
import type { Rehearsal } from '../lib/rehearse/rehearsal-types.js';
import { ExitStatus } from './command.js';
import { formatError } from './output/messages.js';
import { formatRehearsal } from './output/rehearsal-report.js';
import { writeResult } from './output/standard-output.js';
import type { Rehearsing } from './settings/rehearsal.js';

/** Prints the report, and gives the exit status. */
export async function reportRehearsal(
  rehearsal: Rehearsal,
  { format, failOn }: Rehearsing,
  signal: AbortSignal,
): Promise<number> {
  await writeResult(formatRehearsal(rehearsal, format), signal);
  if (rehearsal.error instanceof PgkitError) process.stderr.write(formatError(rehearsal.error));
  if ('error' in rehearsal) return ExitStatus.failed;
  if (rehearsal.sessions === 0 && failOn.length > 0)
    throw new PgkitError('refused', 'nothing connected to the branch, so --fail-on had nothing to check');
  const found = failOn.filter((finding) => rehearsal.statements.some(({ findings }) => findings.includes(finding)));
  if (found.length === 0) return ExitStatus.done;
  process.stderr.write(`The rehearsal found what --fail-on names: ${found.join(', ')}.\n`);
  return ExitStatus.found;
}
