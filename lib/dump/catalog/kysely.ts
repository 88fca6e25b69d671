// The build joins what this needs of Kysely's 250 files into one, since a dump waits for them to load.
export { Kysely, PostgresDialect, sql } from 'kysely';
