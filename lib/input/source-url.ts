import fs from 'node:fs';
import type { Source } from './source-type.js';

const URL_START = /^(?:jdbc:)?(?:postgres|postgresql|postgis|prisma)(?:\+\w+)?:\/\//;
/** libpq's other form: host=db user=me. */
const KEYWORDS_START = /^(?:host|hostaddr|port|dbname|user|password|service|sslmode) *=/;

/** Whether a source names a live database rather than a file. */
export function isUrl(source: Source): boolean {
  return (
    typeof source === 'string' && (URL_START.test(source) || KEYWORDS_START.test(source)) && !fs.existsSync(source)
  );
}
