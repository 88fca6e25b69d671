import path from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { databaseInUrl } from '../../lib/engine/external/url-database.js';
import { tempFolder } from '../support/folders.js';

afterEach(() => void vi.unstubAllEnvs());

test.for([
  ['postgresql://u:p@127.0.0.1/a%20b?sslmode=require', 'a b'],
  ['postgresql://127.0.0.1/a?dbname=b', 'b'],
  ['jdbc:postgresql://127.0.0.1:1,127.0.0.1:2/a', 'a'],
  ['postgresql://?service=shop', 'of_service'],
  ['postgresql:///a?service=shop', 'a'],
  ['postgresql://?service=bare', undefined],
  ['postgresql://?service=absent', undefined],
  ['postgresql://u@127.0.0.1/', undefined],
  ['postgresql://u:p/q@127.0.0.1/a', undefined],
  ['mysql://127.0.0.1/a', undefined],
] as const)('%s names the database %s', ([url, database]) => {
  const folder = tempFolder({ services: '[bare]\nuser=u\n[shop]\ndbname=of_service\n' });
  vi.stubEnv('PGSERVICEFILE', path.join(folder, 'services'));
  vi.stubEnv('PGSERVICE', 'shop');
  vi.stubEnv('PGDATABASE', 'of_variable');
  expect(databaseInUrl(url)).toBe(database);
});
