import type { TargetOptions } from '../../lib/engine/target-options.js';
import type { OptionSpecs, Settings } from './option-spec.js';

export const DEFAULT_DATA_DIR = '.pgkit';

/** The options that every command takes. */
export const TARGET_OPTIONS = {
  'data-dir': { type: 'path', namesTarget: true, describe: 'Folder of the embedded database (default: .pgkit)' },
  database: {
    type: 'string',
    namesTarget: true,
    alias: 'd',
    valueName: 'name',
    describe: "Database to use (default: postgres, or the URL's)",
  },
  url: {
    type: 'string',
    valueName: 'url',
    namesTarget: true,
    describe: 'Use an existing server, as in postgresql://me@host/db',
  },
  locale: {
    type: 'string',
    valueName: 'name',
    describe: 'ICU locale of a new data folder, such as de-DE (default: C.UTF-8)',
  },
  postgres: {
    type: 'name-or-path',
    valueName: 'version|path',
    describe: 'PostgreSQL of a new data folder: 14 to 18, or the path of its bin folder (default: the bundled 18)',
  },
  config: { type: 'path', namesTarget: true, describe: 'Settings file (default: pgkit.yaml)' },
} as const satisfies OptionSpecs;

/** For a command that is about a data folder as a whole. */
export const FOLDER_OPTIONS = { 'data-dir': TARGET_OPTIONS['data-dir'], config: TARGET_OPTIONS.config } as const;

export function targetOf(settings: Settings<typeof TARGET_OPTIONS>): TargetOptions {
  const { database, url, locale, postgres } = settings;
  return { dataDir: settings['data-dir'], database, url, locale, postgres };
}
