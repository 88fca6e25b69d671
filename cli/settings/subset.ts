import type { SubsetOptions } from '../../lib/dump/dump-types.js';
import { referencesOf } from '../../lib/server/hints/hints.js';
import type { OptionSpecs, Settings } from './option-spec.js';

export const HINTS_OPTION = {
  type: 'structure',
  describe: 'Other names for tables and columns, and their keys',
} as const;

/** The options of `dump`, and of `import` from a URL, that choose and mask rows. */
export const SUBSET_OPTIONS = {
  where: {
    type: 'string',
    repeatable: true,
    joinsPairsWith: ': ',
    describe: "'TABLE: CONDITION': only these rows, and what fits them",
  },
  sample: {
    type: 'string',
    repeatable: true,
    joinsPairsWith: '=',
    describe: 'TABLE=5% or TABLE=1000: a repeatable sample',
  },
  references: {
    type: 'string',
    repeatable: true,
    joinsPairsWith: ' -> ',
    addsUp: true,
    describe: "'TABLE.COLUMN -> TABLE.COLUMN': a key that the schema does not declare",
  },
  hints: HINTS_OPTION,
  mask: {
    type: 'string',
    repeatable: true,
    joinsPairsWith: '=',
    addsUp: true,
    describe: 'TABLE.COLUMN=RULE, with a rule such as email, name, hash or null; or auto',
  },
  'mask-secret': { type: 'string', describe: 'Under one secret, a value is always masked alike (default: random)' },
} as const satisfies OptionSpecs;

export function subsetOf(settings: Settings<typeof SUBSET_OPTIONS>): SubsetOptions {
  const { where, sample, mask, hints } = settings;
  const references = hints ? [...referencesOf(hints), ...(settings.references ?? [])] : settings.references;
  return { where, sample, references, mask, maskSecret: settings['mask-secret'] };
}
