import type { ImportOptions } from '../../lib/import/import-types.js';
import type { OptionSpecs, Settings } from './option-spec.js';
import { SUBSET_OPTIONS, subsetOf } from './subset.js';

/** The options of `import` that act only on a source that is a URL. */
export const PULL_OPTIONS = {
  ...SUBSET_OPTIONS,
  schema: {
    type: 'string',
    alias: 'n',
    repeatable: true,
    describe: 'From a URL: only these schemas and what they need',
  },
  'exclude-table': { type: 'string', alias: 'T', repeatable: true, describe: 'From a URL: not these tables' },
  'large-objects': { type: 'boolean', default: true, describe: 'From a URL: --no-large-objects leaves them out' },
  'lock-wait-timeout': { type: 'string', describe: 'From a URL: fail if its tables are not locked in this time' },
} as const satisfies OptionSpecs;

type PullSettings = Settings<typeof PULL_OPTIONS>;

/** Those that `applies` picks. */
export function pullOf(all: PullSettings, applies: (name: keyof PullSettings) => boolean): ImportOptions {
  const names = (Object.keys(PULL_OPTIONS) as (keyof PullSettings)[]).filter(applies);
  const settings = Object.fromEntries(names.map((name) => [name, all[name]])) as PullSettings;
  return {
    ...subsetOf(settings),
    schema: settings.schema,
    excludeTable: settings['exclude-table'],
    largeObjects: settings['large-objects'],
    lockWaitTimeout: settings['lock-wait-timeout'],
  };
}
