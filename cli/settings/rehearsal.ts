import { PgkitError } from '../../lib/errors.js';
import { FINDINGS } from '../../lib/rehearse/findings.js';
import type { Finding } from '../../lib/rehearse/rehearsal-types.js';
import type { OptionSpecs, Settings } from './option-spec.js';

/** For a diff, and for the report of a rehearsal, which ends with one. */
export const REPORT_OPTIONS = {
  format: {
    type: 'string',
    choices: ['text', 'json', 'markdown'],
    default: 'text',
    isOwn: true,
    describe: 'Form of the report',
  },
  rows: { type: 'integer', isOwn: true, describe: 'Show so many added, removed and changed rows of each table' },
} as const satisfies OptionSpecs;

export const REHEARSAL_OPTIONS = {
  rehearse: {
    type: 'boolean',
    default: false,
    isFlagOnly: true,
    describe: 'Work on a throw-away branch, and report locks, rewrites and lost data',
  },
  'fail-on': {
    type: 'string',
    repeatable: true,
    valueName: 'list',
    describe: `With --rehearse: exit with 4 on any of ${FINDINGS.join(',')}`,
  },
  format: { ...REPORT_OPTIONS.format, describe: 'With --rehearse: form of the report' },
  rows: { ...REPORT_OPTIONS.rows, describe: 'With --rehearse: show so many added, removed and changed rows' },
} as const satisfies OptionSpecs;

type RehearsalSettings = Settings<typeof REHEARSAL_OPTIONS>;

export type Rehearsing = Pick<RehearsalSettings, 'format' | 'rows'> & { failOn: Finding[] };

/** Undefined without --rehearse. Its other flags are then refused, since the work would be done for real. */
export function rehearsalOf(
  settings: RehearsalSettings,
  hasFlag: (name: keyof RehearsalSettings) => boolean,
): Rehearsing | undefined {
  if (!settings.rehearse) {
    const stray = (['fail-on', 'format', 'rows'] as const).find(hasFlag);
    if (stray) throw new PgkitError('usage', `--${stray} is for --rehearse`);
    return undefined;
  }
  const failOn = (settings['fail-on'] ?? [])
    .flatMap((list) => list.split(','))
    .map((name) => {
      const finding = FINDINGS.find((each) => each === name.trim());
      if (!finding) throw new PgkitError('usage', `--fail-on takes any of ${FINDINGS.join(', ')}, and not "${name}"`);
      return finding;
    });
  return { format: settings.format, rows: settings.rows, failOn };
}
