import type * as kysely from 'kysely';
import { createRequire } from 'node:module';

// Its 250 files load in half the time as CommonJS, and a dump waits for them.
export const { Kysely, PostgresDialect, sql } = createRequire(import.meta.url)('kysely') as typeof kysely;
