import { PgkitError } from '../../errors.js';
import { readService } from './service-file.js';
import { readUrlText } from './url-text.js';

/**
 * The database that the URL itself names: by its path, by dbname=, or through its own service=.
 * PGDATABASE and PGSERVICE do not count. A malformed URL names none, and is reported when the engine opens.
 */
export function databaseInUrl(url: string): string | undefined {
  try {
    const values = readUrlText(url);
    const service = values.get('service');
    const database = values.get('dbname') ?? (service && readService(service, process.env).values.get('dbname'));
    return database || undefined;
  } catch (error) {
    if (error instanceof PgkitError) return undefined;
    throw error;
  }
}
