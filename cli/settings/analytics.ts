import type { DatabaseOptions } from '../../lib/server/server-types.js';
import type { OptionSpecs, Settings } from './option-spec.js';

export const ANALYTICS_OPTIONS = {
  analytics: { type: 'boolean', default: false, describe: 'Send queries that PostgreSQL cannot parse to DuckDB' },
  duckdb: {
    type: 'structure',
    pathKeys: ['folders'],
    describe: 'The folders, extensions and catalogs for --analytics',
  },
} as const satisfies OptionSpecs;

export function analyticsOf({ analytics, duckdb }: Settings<typeof ANALYTICS_OPTIONS>): DatabaseOptions['analytics'] {
  return analytics && (duckdb ?? true);
}
