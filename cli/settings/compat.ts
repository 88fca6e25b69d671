import type { CompatOptions } from '../../lib/compat/compat-types.js';
import type { OptionSpecs, Settings } from './option-spec.js';

export const COMPAT_OPTIONS = {
  compat: { type: 'name-or-path', describe: 'A preset (see pgkit presets) or a YAML file of your own' },
  'silently-accept': {
    type: 'string',
    repeatable: true,
    describe: 'Features to answer as usual and not run, such as grant,policy',
  },
  reject: { type: 'string', repeatable: true, describe: 'Features to fail with an error' },
} as const satisfies OptionSpecs;

export function compatOf(settings: Settings<typeof COMPAT_OPTIONS>): CompatOptions {
  return { compat: settings.compat, silentlyAccept: settings['silently-accept'], reject: settings.reject };
}
