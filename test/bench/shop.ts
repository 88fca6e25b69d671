import path from 'node:path';
import { succeed } from '../support/processes.js';
import { CORPUS, SYSTEM_BIN } from '../support/requirements.js';
import { startStockServer } from '../support/stock-server.js';
import { digestOf, psql, scratch } from './measure.js';

const FORMS = { copy: [], inserts: ['--inserts'], custom: ['--format=custom'] };

/** A PostgreSQL 15, since pg_dump reads no server newer than itself. */
export async function onSystemServer<Result>(work: (url: string) => Promise<Result>): Promise<Result> {
  const server = await startStockServer({ bin: SYSTEM_BIN });
  return work(server.url()).finally(() => server.stop());
}

export function fillShop(url: string, scale: number): Promise<string> {
  return psql(
    url,
    '-v',
    `scale=${scale}`,
    '-f',
    path.join(CORPUS, 'shop.sql'),
    '-c',
    'VACUUM ANALYZE',
    '-c',
    'CHECKPOINT',
  );
}

/** The shop as pg_dump writes it, in each form. */
export function shopDumps(scale: number): Promise<Record<keyof typeof FORMS | 'digest', string>> {
  return onSystemServer(async (url) => {
    await fillShop(url, scale);
    const dumped = async (form: keyof typeof FORMS) => {
      const file = path.join(scratch, `shop-${scale}-${form}`);
      await succeed('pg_dump', [...FORMS[form], '-f', file, url]);
      return file;
    };
    const [copy, inserts, custom] = await Promise.all([dumped('copy'), dumped('inserts'), dumped('custom')]);
    return { copy, inserts, custom, digest: await digestOf('--url', url) };
  });
}
