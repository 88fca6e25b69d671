import type { TargetOptions } from '../../lib/engine/target-options.js';
import type { OptionSpecs, Settings } from './option-spec.js';

/** The options that every command takes. */
export const TARGET_OPTIONS = {
  'data-dir': { type: 'path', namesTarget: true, describe: 'Folder of the embedded database (default: .pgkit)' },
  database: {
    type: 'string',
    namesTarget: true,
    alias: 'd',
    describe: "Database to use (default: postgres, or the URL's)",
  },
  url: { type: 'string', namesTarget: true, describe: 'Use an existing server: postgresql://user@host/database' },
  locale: { type: 'string', describe: 'ICU locale of a new data folder, such as de-DE (default: C.UTF-8)' },
  postgres: {
    type: 'name-or-path',
    describe: 'PostgreSQL of a new data folder: 14 to 18, or the path of its bin folder (default: the bundled 18)',
  },
  config: { type: 'path', namesTarget: true, describe: 'Settings file (default: pgkit.yaml)' },
} as const satisfies OptionSpecs;

export function targetOf(settings: Settings<typeof TARGET_OPTIONS>): TargetOptions {
  const { database, url, locale, postgres } = settings;
  return { dataDir: settings['data-dir'], database, url, locale, postgres };
}
